"""The field table against the stock dictionaries, the code that reads requests, and the manual."""

import ast
from dataclasses import replace
from functools import cache
from pathlib import Path
from xml.etree import ElementTree as ET

import pytest

from gateway.fix.fields.rows import Index, Kind
from gateway.fix.fields.table import ALL, ROWS, SECTIONS
from gateway.fix.orders.decoding import Decoder
from gateway.fix.wire.dictionaries import dictionary_path, standard_fields
from gateway.fix.wire.message import Message, compose
from matching.model.commands import RejectRequest
from tools import field_table

FIX = Path(__file__).parents[4] / "gateway" / "fix"
FILES = ("FIX42.xml", "FIX44.xml", "FIX50SP2.xml", "FIXT11.xml")
# On an order, each value of these has a row of its own, and none is left to "any other".
INSTRUCTIONS = (18, 40, 54, 59, 63, 77, 336, 625)


@cache
def stock():
    """Read apart from the gateway's own reader: each request's tags, and each tag's values."""
    tags, values = {kind: set() for kind in ALL.split()}, {}
    for file_name in FILES:
        root = ET.parse(dictionary_path(file_name)).getroot()
        numbers = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
        components = {each.get("name"): each for each in root.iterfind("components/component")}
        for field in root.find("fields"):
            values.setdefault(int(field.get("number")), set()).update(v.get("enum") for v in field)
        for kind, found in tags.items():
            layouts = root.findall(f"messages/message[@msgtype='{kind}']")
            layouts += [root.find("header"), root.find("trailer")]
            while layouts:
                for member in layouts.pop():
                    if member.tag == "component":
                        layouts.append(components[member.get("name")])
                    else:
                        found.add(numbers[member.get("name")])
                        layouts.append(member)
    return tags, values


def without_class(rows):
    index, (tags, values), missing = Index(rows), stock(), set()
    for kind in tags:
        for tag in tags[kind]:
            found = index.rows_for(kind, tag)
            listed = {value for row in found for value in row.values.split()}
            if not found:
                missing.add(f"{kind} {tag}")
            elif found[-1].values or (kind in ("D", "AB", "G") and tag in INSTRUCTIONS):
                missing |= {f"{kind} {tag}={value}" for value in values[tag] - listed}
    return missing


def test_every_field_and_instruction_of_every_request_has_a_class():
    assert len(stock()[0]["D"]) > 2500
    assert without_class(ROWS) == set()


def test_a_field_or_a_value_that_loses_its_class_is_noticed():
    rows = [
        replace(
            row, fields=row.fields.replace("HandlInst ", ""), values=row.values.removeprefix("K ")
        )
        for row in ROWS
        if "AllocHandlInst" not in row.fields
    ]
    assert {"D 21", "G 21", "D 18=K", "AB 18=K"} <= without_class(rows)


def test_the_table_has_every_request_that_a_service_answers(open_harness):
    application = open_harness().exchange.rig.exchange.acceptor._application
    assert set(application._answers) == set(ALL.split())


def test_a_value_that_no_row_lists_is_refused():
    index = Index(ROWS)
    for kind, tags in stock()[0].items():
        for last in (index.rows_for(kind, tag)[-1] for tag in tags):
            assert not last.values or last.kind is Kind.REFUSED, last


def test_every_refusal_has_advice_and_every_checked_field_a_check():
    for row in ROWS:
        assert row.kind is not Kind.REFUSED or row.note, row
        assert row.kind is not Kind.CHECKED or row.check or row.by_service, row


def test_the_manual_has_the_table_as_it_is():
    assert field_table.PAGE.read_text() == field_table.page(), "run python -m tools.field_table"
    assert field_table.INDEX_PAGE.read_text() == field_table.index_page()


def test_the_index_spells_components_out():
    assert "| 388 | DiscretionInst | refused | refused | harmless |" in field_table.index_page()


@cache
def numbers_in(*patterns):
    paths = [path for pattern in patterns for path in FIX.glob(pattern)]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    return {node.value for node in nodes if isinstance(node, ast.Constant)}


READERS = {
    "D AB G F H q AF B": ("orders/*.py", "wire/parties.py"),
    "V": ("market_data/*.py", "orders/decoding.py"),
    "x c e g": ("reference_data/*.py", "orders/decoding.py"),
    "AE AR AD J AT AN AL BB": (
        "clearing/[!nw]*.py",
        "session/business_reject.py",
        "orders/decoding.py",
    ),
}


@pytest.mark.parametrize("kinds", READERS)
def test_the_service_names_every_field_that_it_is_said_to_act_on(kinds):
    read, fields = numbers_in(*READERS[kinds]), standard_fields()
    unread = {
        name
        for row in ROWS
        if (row.kind is Kind.ACTED or (row.kind is Kind.CHECKED and row.by_service))
        and row not in SECTIONS["Header"]
        and set(row.requests.split()) & set(kinds.split())
        for name in row.fields.split()
        if fields.tags_of(name)[0] not in read
    }
    assert unread == set()


ORDER = "11=a 1=H 55=GOLD 200=202610 48=X 22=4 54=1 38=2 40=2 44=5 59=6 432=20260910 77=O"
LEGS = (
    "11=a 54=1 38=2 40=2 44=5 555=2 600=GOLD 602=X 603=4 610=202610 623=1 624=1 687=2 685=2 566=0 "
    "564=O 600=GOLD-202612"
)


def decoded(kind, text, customer_tag=448):
    body = f"35={kind} 41=o {text} ".replace(" ", "\x01")
    message = Message(compose("FIX.4.4", body), frozenset())
    command = Decoder(18, 64).decode("A", message, customer_tag)
    names = [name for name in dir(command) if not name.startswith("_")]
    terms = {name: getattr(command, name) for name in names}
    return type(command), {name: term for name, term in terms.items() if not callable(term)}


@pytest.mark.parametrize(
    ("kind", "text", "changes"),
    [
        *[
            (
                kind,
                ORDER,
                "11=b 1=K 55=PLAT 200=202612 22=8 54=2 38=3 40=1 44=6 59=1 432=20260911 77=C",
            )
            for kind in "DG"
        ],
        ("D", "11=a 22=8 48=GOLD-202610 54=1 38=2 40=1", "48=GOLD-202612"),
        ("D", f"{ORDER} 453=1 448=K 452=3", "448=L 452=1"),
        ("F", ORDER, "11=b 55=PLAT 200=202612 22=8 54=2"),
        ("AB", LEGS, "600=PLAT 603=8 610=202608 623=2 624=2 687=3 685=3 566=1 564=C"),
    ],
)
def test_a_change_to_a_field_that_is_acted_on_changes_the_command(kind, text, changes):
    before = decoded(kind, text)
    assert before[0] is not RejectRequest
    for change in changes.split():
        tag = change.partition("=")[0]
        old = next(field for field in text.split() if field.startswith(f"{tag}="))
        assert decoded(kind, f" {text}".replace(f" {old}", f" {change}", 1)[1:]) != before, change
