"""What is stored goes by tags, whatever Python calls it."""

from dataclasses import dataclass, field
from datetime import date

import msgspec
import pytest

from matching.base import tags
from matching.base.codec import from_fields, from_plain, from_tagged, to_fields, to_plain, to_tagged
from matching.base.tags import added, api_name, stored
from matching.model.clearing.filings import ClearingRequest
from matching.model.operator_actions import Halt, OperatorAction, Scope
from matching.model.orders import Side

DAY = date(2026, 9, 1)


@pytest.fixture
def kinds(monkeypatch):
    monkeypatch.setattr(tags, "_CLASSES", dict(tags._CLASSES))

    @stored(quantity="lots")
    @dataclass(frozen=True)
    class Base:
        quantity: int

    @stored("OldName", when="day")
    @dataclass(frozen=True)
    class Inner(Base):
        when: date | None = None
        side: Side = Side.BUY

    @dataclass(frozen=True)
    class Outer:
        many: tuple[Inner, ...]
        pair: tuple[Inner, str | None]
        by_id: dict[str, Inner | None] = field(default_factory=dict)

    return Inner, Outer


def test_a_renamed_class_and_its_renamed_fields_are_stored_as_before(kinds):
    inner = kinds[0](3, DAY, Side.SELL)
    tagged = ("OldName", {"lots": 3, "day": "2026-09-01", "side": "sell"})
    plain = ["OldName", {"lots": 3, "day": ["date", "2026-09-01"], "side": ["Side", "sell"]}]
    assert (to_tagged(inner), to_plain(inner)) == (tagged, plain)
    assert from_tagged(object, tagged) == from_plain(plain) == inner


def test_tags_hold_at_any_depth(kinds):
    inner, outer = kinds
    value = outer((inner(1),), (inner(2), None), {"a": inner(3), "b": None})
    one, two, three = ({"lots": lots, "day": None, "side": "buy"} for lots in (1, 2, 3))
    written = {"many": [one], "pair": [two, None], "by_id": {"a": three, "b": None}}
    assert to_fields(value) == written
    assert from_fields(outer, written) == value


def test_a_field_that_was_added_since_takes_its_default(kinds):
    inner = kinds[0]
    assert from_fields(inner, {"lots": 3}) == from_plain(["OldName", {"lots": 3}]) == inner(3)


def test_state_that_has_gained_a_field_is_written_as_before_until_it_is_used(kinds):
    @stored("Grown")
    @dataclass
    class Grown:
        lots: int
        side: Side = added(Side.BUY)

    assert to_plain(Grown(3)) == ["Grown", {"lots": 3}]
    assert [from_plain(to_plain(Grown(3, side))).side for side in Side] == list(Side)


def test_a_value_of_the_wrong_type_is_refused(kinds):
    with pytest.raises(msgspec.ValidationError):
        from_fields(kinds[0], {"lots": "3"})
    row = to_tagged(Halt(Scope()))
    assert from_tagged(OperatorAction, row) == Halt(Scope())
    with pytest.raises(AssertionError, match="Halt does not belong here"):
        from_tagged(ClearingRequest, row)


def test_no_two_classes_share_a_tag():
    with pytest.raises(AssertionError, match="two classes have the tag Halt"):
        stored("Halt")(type("Other", (), {}))


def test_the_api_spells_a_tag_in_small_letters():
    assert (api_name("SetBasePrice"), api_name("GiveUp", "-")) == ("set_base_price", "give-up")
