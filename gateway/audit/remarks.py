"""Format 1 journaled refusals and some operator actions as sentences. This reads them as the rows
that are written now. A sentence cannot show where a name with ": " in it ends."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from gateway.journal.command_rows import command_row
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
    r" by (.+?): (.*)",
    re.DOTALL,
)


def read_remark(row: Sequence[Any]) -> Sequence[Any]:
    _, time_ns, text = row
    if found := _REFUSAL.fullmatch(text):
        return command_row(RecordReject(found[1]), time_ns)
    if not (found := _ACTION.fullmatch(text)):
        return row
    session, change, moved_to, operator, reason = found.groups()
    action: GatewayAction = SwitchOver()
    if session:
        action = DisableSession(session) if change == "dis" else EnableSession(session)
    elif moved_to:
        action = MoveClock(to_ns(datetime.fromisoformat(moved_to)))
    return command_row(RecordGatewayAction(action, operator, reason), time_ns)
