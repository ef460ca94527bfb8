import json
import os
import select
import signal
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

import pytest

from gateway.audit.blocks import Blocks, MissCache
from gateway.audit.queries import Commands, Messages, Orders, Question
from gateway.audit.reader import answer
from gateway.audit.search import Search
from gateway.journal.disk import LocalDisk
from gateway.journal.envelope import FORMAT_VERSION, MAGIC
from gateway.system.errors import JournalError
from matching.rulebook.model import Zone
from tests.support.exchange import GOLD, MEMBERS, PASSWORD, client_of, exchange_in
from zaraba.errors import AdminError

HEADER_START = MAGIC + FORMAT_VERSION.to_bytes(2, "big")
MORE = f"""
[[session]]
comp_id = "COPY"
participant = "FIRM-A"
role = "drop-copy"
password = "{PASSWORD}"

[[session]]
comp_id = "OLD"
version = "FIX.4.2"
password = "{PASSWORD}"
"""
MARKUP = "<b>注文</b>"
NOW = "20260901-00:30:00"


def order(client, name, side, lots, price, **more):
    fields = {11: name.encode(), 21: "1", 55: GOLD, 54: side, 60: NOW, 38: lots, 40: "2", 44: price}
    client.send("D", fields | {int(tag[1:]): value for tag, value in more.items()})
    client.sync()


def change(client, kind, name, target, **more):
    fields = {41: target, 11: name, 55: GOLD, 54: "1", 60: NOW}
    client.send(kind, fields | {int(tag[1:]): value for tag, value in more.items()})
    client.sync()


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    """Order 1 is amended and filled the day before; 3 rests, amended; 4 is cancelled."""
    with exchange_in(tmp_path_factory.mktemp("history"), members=MEMBERS + MORE) as exchange:
        with client_of(exchange, "A") as a, client_of(exchange, "OLD", version="FIX.4.2") as old:
            order(a, "first", "1", 2, "20000")
            change(a, "G", "second", "first", t38=2, t40="2", t44="20010")
            order(old, "seller", "2", 2, "20010")
            exchange.admin("clock", {"to": "2026-09-02T09:30:00+09:00", "reason": "Next day"})
            order(a, "rests", "1", 5, "19990", t1="ACC1")
            change(a, "G", "still", "rests", t38=6, t40="2", t44="19991", t1="ACC1")
            order(a, "goes", "1", 1, "19980")
            change(a, "F", "gone", "goes", t38=1)
            order(a, MARKUP, "1", 1, "90000")
            order(a, "still", "2", 9, "20020")
            order(a, "sideless", "Z", 1, "20000")
            change(a, "F", "late", "gone", t38=1)
            change(a, "F", "garbled", "still", t38="many")
        exchange.admin("halt", {"symbol": GOLD, "reason": "A <i>drill</i>"})
        with pytest.raises(AdminError):
            exchange.admin("halt", {"symbol": GOLD, "reason": "Again"})
        exchange.admin("sessions/disable", {"session": "C", "reason": "Unpaid: fees"})
        yield exchange


def rows(exchange, route, **query):
    return exchange.admin(f"{route}?{urlencode(query)}")["rows"]


def pick(found, *keys):
    return [tuple(row[key] for key in keys) for row in found]


def test_each_kind_of_reject_gives_its_reason(exchange):
    found = rows(exchange, "messages", session="A", rejected="true")
    assert pick(found, "name", "client_id") == [
        ("Reject", "garbled"),
        ("OrderCancelReject", "late"),
        ("Reject", "sideless"),
        ("ExecutionReport", "still"),
        ("ExecutionReport", MARKUP),
    ]
    assert found[2]["reason"].endswith("Side (54) is 'Z'")
    assert "outside the daily price limits" in found[4]["reason"]
    assert found[4]["summary"] == f"{MARKUP}: rejected buy 1 {GOLD} @ 90000"
    assert {"tag": 54, "name": "Side", "value": "1", "meaning": "buy"} in found[4]["fields"]


def test_no_password_is_shown(exchange):
    found = rows(exchange, "messages", limit=500)
    logons = [row for row in found if (row["name"], row["direction"]) == ("Logon", "in")]
    assert pick(logons, "session", "sequence") == [("OLD", 1), ("A", 1)]
    assert PASSWORD not in json.dumps([found, rows(exchange, "audit", limit=500)])


def test_every_order_is_listed_once_as_it_now_stands(exchange):
    found = rows(exchange, "order-search")
    assert pick(found, "order_id", "client_id", "status", "quantity", "filled")[:5] == [
        (None, "sideless", "rejected", 1, 0),
        (None, "still", "rejected", 9, 0),
        (None, MARKUP, "rejected", 1, 0),
        (4, "gone", "cancelled", 1, 0),
        (3, "still", "working", 6, 0),
    ]
    assert sorted(pick(found[5:], "order_id", "status")) == [(1, "filled"), (2, "filled")]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"q": "first"}, [("second", "filled")]),
        ({"q": "first", "status": "cancelled"}, []),
        ({"q": "1"}, [("second", "filled")]),
        ({"q": "rests"}, [("still", "working")]),
        ({"q": "still"}, [("still", "rejected"), ("still", "working")]),
        ({"q": "gone"}, [("gone", "cancelled")]),
        ({"q": MARKUP}, [(MARKUP, "rejected")]),
        ({"q": "sideless"}, [("sideless", "rejected")]),
        ({"status": "working"}, [("still", "working")]),
        ({"account": "ACC1", "symbol": GOLD}, [("still", "working")]),
        ({"session": "OLD", "q": ""}, [("seller", "filled")]),
    ],
)
def test_orders_are_found_by_any_name(exchange, query, expected):
    assert pick(rows(exchange, "order-search", **query), "client_id", "status") == expected


@pytest.mark.parametrize("query", [{"order": "first"}, {"order": "1"}, {"order_id": 1}])
def test_an_order_s_history_runs_through_its_names(exchange, query):
    assert [row["summary"] for row in rows(exchange, "order-history", **query)] == [
        f"first: buy 2 {GOLD} @ 20000",
        f"first: accepted buy 2 {GOLD} @ 20000",
        f"second: amend first to buy 2 {GOLD} @ 20010",
        f"second: amended buy 2 {GOLD} @ 20010",
        f"second: filled buy 2 {GOLD} @ 20010, 0 left",
    ]


def test_a_history_has_what_never_reached_the_engine(exchange):
    found = rows(exchange, "order-history", session="A", order_id=3)
    assert pick(found, "type", "client_id")[-2:] == [("F", "garbled"), ("3", "garbled")]
    found = rows(exchange, "order-history", session="A", client_id="sideless")
    assert pick(found, "type") == [("D",), ("3",)]
    assert rows(exchange, "order-history", order_id=99) == []


def test_operators_acts_have_their_reasons(exchange):
    found = rows(exchange, "audit", kind="operator")
    assert pick(found, "name", "operator", "reason", "refused")[:4] == [
        ("session_disabled", "admin", "Unpaid: fees", None),
        ("halt", "admin", "Again", f"symbol {GOLD} is halted already"),
        ("halt", "admin", "A <i>drill</i>", None),
        ("move_clock", "admin", "Next day", None),
    ]


@pytest.mark.parametrize("route", ["messages?session=A", "order-search?", "audit?kind=operator"])
def test_pages_add_up_to_the_whole(exchange, route):
    found, after = [], ""
    while after is not None:
        page = exchange.admin(f"{route}&limit=2&after={after}")
        found, after = found + page["rows"], page["next_after"]
    assert found == exchange.admin(f"{route}&limit=500")["rows"]


def journal_of(exchange):
    return next((exchange.config.parent / "data").glob("*/00000000000000000000.log")).read_bytes()


def search_in(folder, end, topic, misses, allowed_s):
    found = []
    while topic.after is not None:
        question = Question(topic, end, Zone(), frozenset({"COPY"}))
        page = answer(Search(Blocks(LocalDisk(folder), end, misses), question, allowed_s), topic)
        found, topic.after = found + page.rows, page.next_after
    return found


@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        (Messages, {}),
        (Messages, {"order": "first"}),
        (Orders, {"status": "rejected"}),
        (Commands, {"kind": "operator"}),
    ],
)
def test_a_search_that_is_always_out_of_time_finds_the_same_across_segments(
    exchange, tmp_path, monkeypatch, kind, terms
):
    log, data = journal_of(exchange), exchange.config.parent / "data"
    expected = search_in(data, len(log), kind(limit=500, after="", **terms), MissCache(), 60)
    cut = log.index(HEADER_START, len(log) - 5000)
    for name, part in ((f"archive/{0:020}.log", log[:cut]), (f"journal/{cut:020}.log", log[cut:])):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_bytes(part)
    monkeypatch.setattr("gateway.audit.blocks.BLOCK_BYTES", 701)
    monkeypatch.setattr("gateway.audit.search.BLOCK_BYTES", 701)
    misses = MissCache()
    for _ in range(2):
        found = search_in(tmp_path, len(log), kind(limit=3, after="", **terms), misses, 0)
        assert found == expected != []


def test_only_what_is_committed_is_read_and_damage_is_named(exchange, tmp_path):
    log = bytearray(journal_of(exchange))
    corrupted = log.index(b"sideless")
    log[corrupted] ^= 1
    (tmp_path / "journal").mkdir()
    (tmp_path / "journal" / f"{0:020}.log").write_bytes(log)
    record = log.rindex(HEADER_START, 0, corrupted)
    found = search_in(
        tmp_path, record, Orders(limit=9, after="", status="rejected"), MissCache(), 60
    )
    assert pick(found, "client_id") == [("still",), (MARKUP,)]
    with pytest.raises(JournalError, match=f"position {record} is damaged"):
        search_in(tmp_path, len(log), Messages(limit=9, after=""), MissCache(), 60)


@pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="needs Linux, to watch a process")
def test_one_niced_reader_serves_and_is_replaced_and_ends_with_the_exchange(tmp_path):
    def reader():
        assert exchange.admin("audit")["rows"]
        children = []
        for thread in Path(f"/proc/{exchange.pid}/task").iterdir():
            with suppress(FileNotFoundError, ProcessLookupError):  # It has just ended.
                children += (thread / "children").read_text().split()
        commands = {int(child): Path(f"/proc/{child}/cmdline").read_bytes() for child in children}
        (pid,) = [child for child, command in commands.items() if b"audit.reader" in command]
        return pid

    def ends_after(pid, act):
        pidfd = os.pidfd_open(pid)
        act()
        has_ended = select.select([pidfd], [], [], 30)[0]
        os.close(pidfd)
        return has_ended

    with exchange_in(tmp_path) as exchange, client_of(exchange, "A"):
        first = reader()
        assert reader() == first
        assert os.getpriority(os.PRIO_PROCESS, first) > os.getpriority(os.PRIO_PROCESS, 0)
        assert sorted(fd.name for fd in Path(f"/proc/{first}/fd").iterdir()) == ["0", "1", "2"]
        assert ends_after(first, lambda: os.kill(first, signal.SIGKILL))
        assert ends_after(reader(), exchange.kill)


def test_orders_of_two_parties_that_share_an_id_are_both_found_working(tmp_path):
    with exchange_in(tmp_path) as exchange, client_of(exchange, "A") as a:
        for party in ("C1", "C2"):
            a.send("D", {115: party, 11: "X", 55: GOLD, 54: 1, 60: NOW, 38: 1, 40: 2, 44: 20000})
        a.sync()
        rows = exchange.admin("order-search?status=working")["rows"]
        assert [(row["order_id"], row["client_id"]) for row in rows] == [(2, "X"), (1, "X")]
