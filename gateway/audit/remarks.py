"""Format 1 journaled refusals and some operator actions as sentences. This reads them as the rows
that are written now. One that can be read in two ways stays a sentence."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from gateway.journal.command_rows import command_row
from gateway.journal.records import SessionState
from gateway.system.clock import to_ns
from matching.model.commands import RecordGatewayAction, RecordReject
from matching.model.gateway_actions import (
    DisableSession,
    EnableSession,
    GatewayAction,
    MoveClock,
    SwitchOver,
)

_REFUSAL = re.compile(r"that \w+ was refused: (.*)", re.DOTALL)
_ACTION = re.compile(
    r"(?:session (.+?) was (dis|en)abled|the clock was moved to (\S+)|a switchover was asked for)"
    r" by (.+: .*)",
    re.DOTALL,
)


def read_remark(row: Sequence[Any], sessions: Mapping[str, SessionState]) -> Sequence[Any]:
    """`sessions` are as the same turn left them."""
    _, time_ns, text = row
    if found := _REFUSAL.fullmatch(text):
        return command_row(RecordReject(found[1]), time_ns)
    if not (found := _ACTION.fullmatch(text)):
        return row
    session, change, moved_to, rest = found.groups()
    # An operator's name and a reason may each hold ": ". Only a disabled session keeps them apart.
    kept = sessions[session].disabled if change == "dis" and session in sessions else None
    if kept is not None and f"{kept.operator}: {kept.reason}" == rest:
        operator, reason = kept.operator, kept.reason
    elif rest.count(": ") == 1:
        operator, reason = rest.split(": ")
    else:
        return row
    action: GatewayAction = SwitchOver()
    if session:
        action = DisableSession(session) if change == "dis" else EnableSession(session)
    elif moved_to:
        action = MoveClock(to_ns(datetime.fromisoformat(moved_to)))
    return command_row(RecordGatewayAction(action, operator, reason), time_ns)


def session_of_remark(text: str) -> str | None:
    found = _ACTION.fullmatch(text)
    return found[1] if found else None
