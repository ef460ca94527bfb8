"""Every command must come back from the journal as it went in."""

import ast
from datetime import date
from pathlib import Path
from typing import Any

import pytest

import matching
from gateway.journal.command_rows import LAYOUTS, command_row, read_command
from gateway.journal.order_rows import row_of
from gateway.journal.packing import pack, unpack
from matching.base.rejects import RejectReason
from matching.engine import HANDLERS
from matching.model import commands
from matching.model.clearing.directives import (
    CollateralAccount,
    CollateralPurpose,
    DepositCollateral,
)
from matching.model.clearing.filings import GiveUp
from matching.model.doubt import DoubtCause
from matching.model.gateway_actions import MoveClock
from matching.model.operator_actions import Halt, OverrideSettlement, Scope
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.model.reference_data import (
    Account,
    AccountKind,
    CloseOut,
    MemberAmendment,
    OrderLimits,
    ReferenceData,
)
from tests.support.core_rig import PARTICIPANTS, TRADERS, shipped

DAY = date(2026, 9, 30)
REFERENCE_DATA = ReferenceData(
    shipped("ose"),
    PARTICIPANTS,
    (Account("口座", "US", AccountKind.CUSTOMER, "commercial", CloseOut.AUTOMATIC, {"GOLD": 5}),),
    TRADERS,
    {"GOLD": "13000"},
    OrderLimits(7, 8),
)
# No two values in a command are alike, so that fields cannot change places unnoticed.
EXAMPLES = [
    commands.EnterOrder(
        "T", "注文", "A", "S", Side.SELL, "1.50", 3, TimeInForce.FOK, PositionEffect.CLOSE
    ),
    commands.EnterOrder(
        "T", "1", None, "S", Side.BUY, None, 10**30, TimeInForce.FAK, PositionEffect.OPEN
    ),
    commands.CancelOrder("T", "2", "1", "S", Side.BUY),
    commands.CancelOrder("T", "2", "1", None, None),
    commands.AmendOrder(
        "T", "2", "1", "9", -4, "S", Side.BUY, "A", TimeInForce.FAS, PositionEffect.OPEN
    ),
    commands.AmendOrder("T", "2", "1", None, 0, None, None, None, None, None),
    commands.RejectRequest("T", "2", "1", RejectReason.BAD_PRICE, "why"),
    commands.RejectRequest("T", "2", None, RejectReason.QUARANTINED, ""),
    commands.EnterOrder(
        "T",
        "1",
        "A",
        "S",
        Side.BUY,
        "1",
        2,
        TimeInForce.GTD,
        PositionEffect.OPEN,
        PositionEffect.CLOSE,
        DAY,
    ),
    commands.AmendOrder("T", "2", "1", "9", 3, None, None, None, None, None, DAY),
    commands.TakeAction(Halt(Scope(product="GOLD")), "who", "why"),
    commands.TakeAction(OverrideSettlement(DAY, {"S": "1"}), "who", "why"),
    commands.EnterOrder(
        "T", "1", "A", "S", Side.BUY, "1", 2, TimeInForce.FAS, PositionEffect.OPEN, customer="C"
    ),
    commands.SubmitClearingRequest(
        GiveUp(participant="P", trade_id=3, side=Side.BUY, taker="Q"), "T", "r", "why"
    ),
    commands.SubmitClearingRequest(
        DepositCollateral(
            collateral_account=CollateralAccount(CollateralPurpose.FUND, "P", "f"), quantity="5"
        ),
        "who",
    ),
    commands.AdvanceRun(),
    commands.DeferRun(),
    commands.AdvanceBook("S"),
    commands.AdvanceClock(),
    commands.Remark("why"),
    commands.RecordGatewayAction(MoveClock(2**62), "Ops: Tokyo", "a test"),
    commands.RecordReject("why"),
    commands.CancelAll("T", "2", "S", Side.BUY, "A"),
    commands.CancelOnDisconnect("T"),
    commands.CancelUnreconciled("T"),
    commands.RunDue(),
    commands.QuarantineProduct("GOLD", True),
    commands.AdoptReferenceData(REFERENCE_DATA),
    commands.AmendMembers(
        MemberAmendment(
            accounts={"A": Account("A", "F", position_limits={"GOLD": 2**70}), "B": None}
        ),
        "added account A",
        "admin",
        "a test",
    ),
    commands.StageMembers(MemberAmendment(accounts={"A": Account("A", "F")}), b"\xff"),
    commands.UnstageMembers(),
    commands.UpgradeLogic(2),
    commands.SkipIds(10**12),
    commands.RaiseDoubt(DoubtCause.CLOCK, "why", 7),
    commands.ClearDoubt(DoubtCause.HISTORY),
    commands.RecordOutage(9, 8, True),
    commands.DateEvents(9),
]


def declared_commands():
    """Each command's parameters and attributes, from the source: compiling hides them."""
    source = (
        Path(matching.__file__)
        .with_name("model")
        .joinpath("commands.py")
        .read_text(encoding="utf-8")
    )
    return {
        kind.name: (
            tuple(
                node.arg
                for node in ast.walk(kind)
                if isinstance(node, ast.arg) and node.arg != "self"
            ),
            tuple(
                node.attr
                for node in ast.walk(kind)
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            ),
        )
        for kind in ast.parse(source).body
        if isinstance(kind, ast.ClassDef) and kind.bases
    }


def test_every_command_has_a_layout_with_all_its_fields_in_order():
    laid_out = {
        layout.kind.__name__: (tuple(layout.fields), tuple(layout.fields)) for layout in LAYOUTS
    }
    assert laid_out == declared_commands()
    assert {kind.__name__ for kind in commands.Command.__subclasses__()} <= laid_out.keys()
    assert len({layout.name for layout in LAYOUTS}) == len(LAYOUTS)


def test_every_command_has_an_example():
    assert {type(example).__name__ for example in EXAMPLES} == declared_commands().keys()


@pytest.mark.parametrize("command", EXAMPLES, ids=lambda command: type(command).__name__)
def test_a_command_comes_back_with_the_same_values_and_types(command):
    back, time_ns = read_command(unpack(pack(command_row(command, 1_788_222_600 * 10**9)), Any))
    assert (type(back), time_ns) == (type(command), 1_788_222_600 * 10**9)
    for field in declared_commands()[type(command).__name__][1]:
        sent, read = getattr(command, field), getattr(back, field)
        assert (type(read), read) == (type(sent), sent), field


def test_every_command_has_a_handler():
    assert set(HANDLERS) == {layout.kind for layout in LAYOUTS}


def test_a_row_from_before_a_command_gained_fields_takes_their_defaults():
    row = ["enter", 7, "T", "1", None, "S", "buy", "5", 2, "FaS", "open"]
    order, _ = read_command(row)
    assert (order.lots, order.far_effect, order.good_till, order.customer) == (2, None, None, "")
    with pytest.raises(TypeError):
        read_command(row[:-1])
    with pytest.raises(ValueError, match="longer"):
        read_command([*row, None, None, "", "", "", "from a newer release"])


def test_a_new_orders_quick_row_is_the_row_of_its_layout():
    orders = [example for example in EXAMPLES if isinstance(example, commands.EnterOrder)]
    assert orders
    for order in orders:
        assert pack(row_of(order, 7)) == pack(command_row(order, 7))
