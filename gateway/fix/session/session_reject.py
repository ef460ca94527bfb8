"""The session-level Rejects (35=3) that FIX calls for and QuickFIX does not send."""

import re
from typing import Final, final

from gateway.fix.session.logon_fields import NO_SECURE_DATA
from gateway.fix.wire.message import RESEND_REQUEST, SEQUENCE_RESET, Message, read_count, tag_bits

# SessionRejectReason (373).
TAG_MISSING: Final = 1
WRONG_VALUE: Final = 5
DECRYPTION_PROBLEM: Final = 7
SENDING_TIME_PROBLEM: Final = 10

_CHECKED_TAGS: Final = tag_bits([16, 36, 43, 91])
_TO_THE_SECOND: Final = re.compile(r"\d{8}-\d\d:\d\d:\d\d")


@final
class SessionReject:
    """The fields of a 35=3: RefTagID (371), SessionRejectReason (373) and Text (58)."""

    def __init__(self, tag: int, reason: int, text: str) -> None:
        self.tag: Final = tag
        self.reason: Final = reason
        self.text: Final = text


def session_reject_for(message: Message) -> SessionReject | None:
    """For a message after the Logon that is not a duplicate."""
    if not message.may_have(_CHECKED_TAGS):
        return None
    fields, kind = message.fields, message.type
    if 91 in fields:
        return SessionReject(91, DECRYPTION_PROBLEM, NO_SECURE_DATA)
    if kind == SEQUENCE_RESET:  # A gap fill was never sent before, so it needs no 122.
        following = read_count(fields.get(36, ""))
        if fields.get(123) == "Y" and 0 < following <= message.number():
            text = f"a gap fill's NewSeqNo (36) must be above its MsgSeqNum, not {following}"
            return SessionReject(36, WRONG_VALUE, text)
        return None
    if kind == RESEND_REQUEST:
        first, last = read_count(fields.get(7, "")), read_count(fields.get(16, ""))
        if 0 < last < first:
            text = "EndSeqNo (16) must be 0, or at least BeginSeqNo (7)"
            return SessionReject(16, WRONG_VALUE, text)
    return _for_possible_duplicate(fields) if fields.get(43) == "Y" else None


def _for_possible_duplicate(fields: dict[int, str]) -> SessionReject | None:
    """QuickFIX makes these checks only of a message that it would ignore anyway."""
    if 122 not in fields:
        return SessionReject(122, TAG_MISSING, "PossDupFlag (43) needs OrigSendingTime (122)")
    first, now = _TO_THE_SECOND.match(fields[122]), _TO_THE_SECOND.match(fields.get(52, ""))
    if first and now and first[0] > now[0]:
        text = "OrigSendingTime (122) must not be later than SendingTime (52)"
        return SessionReject(122, SENDING_TIME_PROBLEM, text)
    return None
