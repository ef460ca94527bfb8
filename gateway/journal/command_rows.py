"""Commands as the journal stores them: a name, a time, then the fields listed here."""

from collections.abc import Callable, Sequence
from datetime import date
from enum import Enum
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from matching.base.codec import from_fields, from_tagged, to_fields, to_tagged
from matching.base.rejects import RejectReason
from matching.model import commands
from matching.model.clearing.filings import ClearingRequest
from matching.model.commands import Command
from matching.model.doubt import DoubtCause
from matching.model.gateway_actions import GatewayAction
from matching.model.operator_actions import OperatorAction
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.model.reference_data import MemberAmendment, ReferenceData

Reader = Callable[[Any], Any]


class Field(NamedTuple):
    """A field that has a tag of its own, or that MessagePack must not take as it is."""

    tag: str
    read: Reader
    write: Callable[[Any], Any] = lambda value: value


class Layout:
    """A command's attributes in its constructor's order, each with the way to read it back.

    A new one goes last, and has a default in the constructor for the rows that lack it.
    """

    def __init__(self, name: str, kind: type[Command], /, **fields: Reader | Field) -> None:
        self.name = name
        self.kind = kind
        self.fields = {
            attribute: field if isinstance(field, Field) else Field(attribute, field)
            for attribute, field in fields.items()
        }
        self.tags = tuple(field.tag for field in self.fields.values())
        self._readers = tuple(field.read for field in self.fields.values())
        is_plain = len(fields) > 1 and not any(isinstance(spec, Field) for spec in fields.values())
        self.values: Callable[[Command], Any] = attrgetter(*fields) if is_plain else self._write

    def read(self, values: Sequence[Any]) -> Command:
        pairs = zip(self._readers[: len(values)], values, strict=True)
        return self.kind(*[None if value is None else read(value) for read, value in pairs])

    def _write(self, command: Command) -> list[Any]:
        return [field.write(getattr(command, name)) for name, field in self.fields.items()]


def _member(kind: type[Enum]) -> Callable[[Any], Enum]:
    return {member.value: member for member in kind}.__getitem__


_side, _time_in_force, _effect = _member(Side), _member(TimeInForce), _member(PositionEffect)

LAYOUTS = (
    Layout(
        "enter",
        commands.EnterOrder,
        trader=str,
        client_id=str,
        account=str,
        symbol=str,
        side=_side,
        price=str,
        lots=int,
        time_in_force=Field("condition", _time_in_force),
        effect=_effect,
        far_effect=_effect,
        good_till=date.fromisoformat,
        customer=str,
        on_behalf_of=str,
        echo=str,
    ),
    Layout(
        "cancel",
        commands.CancelOrder,
        trader=str,
        client_id=str,
        target_id=str,
        symbol=str,
        side=_side,
        on_behalf_of=str,
        echo=str,
        is_own_id=bool,
    ),
    Layout(
        "amend",
        commands.AmendOrder,
        trader=str,
        client_id=str,
        target_id=str,
        price=str,
        lots=int,
        symbol=str,
        side=_side,
        account=str,
        time_in_force=Field("condition", _time_in_force),
        effect=_effect,
        good_till=date.fromisoformat,
        on_behalf_of=str,
        echo=str,
        is_own_id=bool,
    ),
    Layout(
        "refuse",
        commands.RejectRequest,
        trader=str,
        client_id=str,
        target_id=str,
        reason=_member(RejectReason),
        text=str,
        on_behalf_of=str,
    ),
    Layout(
        "measure",
        commands.TakeAction,
        action=Field("measure", partial(from_tagged, OperatorAction), to_tagged),
        operator=str,
        reason=str,
    ),
    Layout(
        "cancel-all",
        commands.CancelAll,
        trader=str,
        client_id=str,
        symbol=str,
        side=_side,
        account=str,
        on_behalf_of=str,
        months_only=bool,
        is_part=bool,
        echo=str,
    ),
    Layout(
        "lodge",
        commands.SubmitClearingRequest,
        request=Field("paper", partial(from_tagged, ClearingRequest), to_tagged),
        author=str,
        reference=str,
        reason=str,
    ),
    Layout("run", commands.AdvanceRun),
    Layout("defer", commands.DeferRun),
    Layout("step", commands.AdvanceBook, symbol=str),
    Layout("disconnect", commands.CancelOnDisconnect, trader=str),
    Layout("unreconciled", commands.CancelUnreconciled, trader=str),
    Layout("clock", commands.AdvanceClock),
    Layout(
        "action",
        commands.RecordGatewayAction,
        action=Field("action", partial(from_tagged, GatewayAction), to_tagged),
        operator=str,
        reason=str,
    ),
    Layout("refusal", commands.RecordReject, text=str),
    Layout("remark", commands.Remark, text=str),
    Layout("due", commands.RunDue),
    Layout("quarantine", commands.QuarantineProduct, product=str, quarantined=bool),
    Layout(
        "charter",
        commands.AdoptReferenceData,
        reference_data=Field("charter", partial(from_fields, ReferenceData), to_fields),
    ),
    Layout(
        "members",
        commands.AmendMembers,
        amendment=Field("amendment", partial(from_fields, MemberAmendment), to_fields),
        changes=str,
        operator=str,
        reason=str,
        is_staged=bool,
    ),
    Layout(
        "stage",
        commands.StageMembers,
        amendment=Field("amendment", partial(from_fields, MemberAmendment), to_fields),
        part=bytes,
    ),
    Layout("unstage", commands.UnstageMembers),
    Layout("logic", commands.UpgradeLogic, version=int),
    Layout("restore", commands.SkipIds, id_floor=int),
    Layout("doubt", commands.RaiseDoubt, cause=_member(DoubtCause), text=str, reading_ns=int),
    Layout("doubt-ended", commands.ClearDoubt, cause=_member(DoubtCause)),
    Layout(
        "outage",
        commands.RecordOutage,
        ends_ns=int,
        pre_open_ns=Field("pre_open_nanoseconds", int),
        is_long=bool,
        since_ns=int,
    ),
    Layout("date", commands.DateEvents, time_ns=Field("dated_ns", int)),
)
BY_NAME = {layout.name: layout for layout in LAYOUTS}
_BY_KIND = {layout.kind: layout for layout in LAYOUTS}


def command_row(command: Command, time_ns: int) -> tuple[Any, ...]:
    layout = _BY_KIND[type(command)]
    return (layout.name, time_ns, *layout.values(command))


def read_command(row: Sequence[Any]) -> tuple[Command, int]:
    """The command and its time."""
    return BY_NAME[row[0]].read(row[2:]), row[1]
