"""Every standard field, on every request, with values of every shape."""

from itertools import product

import pytest

from gateway.fix.fields.gate import FieldGate
from gateway.fix.fields.rows import Index, Kind
from gateway.fix.fields.table import ALL, ROWS
from gateway.fix.wire.dictionaries import standard_fields
from gateway.fix.wire.message import Message, compose
from matching.base.rejects import Reject
from tests.support.exchange import GOLD
from tests.support.marks import in_one_version

pytestmark = in_one_version

ODD_VALUES = ("24", "-1", ".", " ", "sNaN", "1e9999999999999999999", "9" * 5000, "\xb2\xff", "G o")


@pytest.fixture
def refusal(harness, a):
    a.rests("buy 5@20000", "a1")
    exchange = harness.exchange.rig.exchange
    gate, session = FieldGate(exchange.processor), exchange.acceptor.sessions["A"]

    def refusal(kind, terms):
        head = {"G": "41=a1|", "AT": "87=9|"}.get(kind, "")  # An order to replace; not a receipt.
        frame = compose("FIX.4.4", f"35={kind}|{terms}|{head}".replace("|", "\x01"))
        try:
            gate.admit(session, Message(frame, frozenset()))
        except Reject as error:
            return error.text
        return ""

    return refusal


@pytest.mark.parametrize("kind", ALL.split())
def test_each_field_is_treated_as_its_class_says(refusal, kind):
    index = Index(ROWS)
    for tag in standard_fields().names.keys() - {8, 9, 10, 35, 87, 600}:
        rows, text = index.rows_for(kind, tag), refusal(kind, f"{tag}=77")
        if all(row.kind is Kind.REFUSED and row.may_refuse() for row in rows):
            assert f"({tag}) 77" in text
        elif not any(row.may_refuse() for row in rows):
            assert text == ""


def test_a_check_answers_a_value_of_any_shape(refusal):
    """Inside a group, or in another version's field, QuickFIX has not checked the type."""
    fields, answers = standard_fields(), set()
    for row in [row for row in ROWS if row.check]:
        tags = [tag for name in row.fields.split() for tag in fields.tags_of(name)]
        for kind, tag, symbol in product(row.requests.split(), tags, (GOLD, "GOLD", "NOPE")):
            for value in (*ODD_VALUES, *row.values.split()):
                answers.add(bool(refusal(kind, f"55={symbol}|448={value}|{tag}={value}")))
    assert answers == {False, True}
