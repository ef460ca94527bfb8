"""Frames that QuickFIX is given in place of a client's, where it would mishandle the real one."""

from typing import Final

from gateway.fix.wire.message import (
    HEARTBEAT,
    LOGON,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    GarbledError,
    Message,
    compose,
    read_count,
)

MARKET_DATA_REQUEST: Final = "V"
# NoMsgTypes and its members. QuickFIX's dictionary of FIXT has lost the group, and so refuses it.
_MESSAGE_TYPES_GROUP: Final = (384, 372, 385, 1130, 1406, 1131, 1410)


def frame_for_quickfix(message: Message, expected: int) -> str:
    kind = message.type
    if kind == LOGON:
        return _logon(message)
    if kind == RESEND_REQUEST and _is_zero(message.fields.get(7, "")):
        # Asked to resend from 0, it would spend a live number on a gap fill.
        return intact(message).rewritten({7: "1"})
    if kind == MARKET_DATA_REQUEST and read_count(message.fields.get(265, "")) > 1:
        # FIX has an answer for an unknown MDUpdateType that names the request; a Reject does not.
        return intact(message).rewritten({265: "0"})
    if kind == REJECT and message.number() > expected:
        # It would take an early Reject for the missing message, and never ask for that.
        return as_heartbeat(intact(message).fields)
    return message.frame


def as_heartbeat(fields: dict[int, str]) -> str:
    """It takes the message's place in the sequence, and does nothing else."""
    return compose(fields[8], f"35={HEARTBEAT}\x01{_header(fields)}")


def as_malformed(message: Message) -> str:
    """QuickFIX rejects an empty field, and counts the message as it does any that it rejects."""
    fields = intact(message).fields
    if message.type == SEQUENCE_RESET:
        return compose(fields[8], f"35={SEQUENCE_RESET}\x01{_header(fields)}36=\x01")
    return compose(fields[8], f"35={HEARTBEAT}\x01{_header(fields)}112=\x01")


def intact(message: Message) -> Message:
    """Rewriting a garbled message would mend it."""
    if not message.is_intact():
        raise GarbledError("the length or the checksum is wrong")
    return message


def _logon(logon: Message) -> str:
    pairs = intact(logon).pairs()[2:-1]
    kept = [
        (tag, _logon_value(tag, value)) for tag, value in pairs if tag not in _MESSAGE_TYPES_GROUP
    ]
    return compose(logon.fields[8], "".join([f"{tag}={value}\x01" for tag, value in kept]))


def _logon_value(tag: int, value: str) -> str:
    if tag == 108 and read_count(value):
        return "0"  # Its timers would count the time for which input lay unread, so we keep them.
    return "1" if tag == 789 and _is_zero(value) else value


def _header(fields: dict[int, str]) -> str:
    return "".join(
        [f"{tag}={fields[tag]}\x01" for tag in (34, 43, 49, 52, 56, 122) if tag in fields]
    )


def _is_zero(number: str) -> bool:
    return bool(number) and not number.strip("0")
