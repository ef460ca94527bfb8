"""Refuses a Logon that asks for what would not be done, which QuickFIX would just ignore."""

import re
from typing import Final

from gateway.fix.wire.message import Message, read_count
from matching.base.rejects import Reject

# QuickFIX holds it in 32 bits.
LONGEST_HEARTBEAT_SECONDS: Final = 2**31 - 1
# Only market data can be longer than this, and the rest cannot be withheld.
LEAST_MESSAGE_BYTES: Final = 64 * 1024

_USE_TLS: Final = "leave it out, and ask the operator for TLS"
_ASK_OPERATOR: Final = "leave it out, and ask the operator to change the password"
NO_SECURE_DATA: Final = f"SecureData (91) cannot be decrypted; {_USE_TLS}"
_REFUSED: Final = {
    91: NO_SECURE_DATA,
    89: f"Signature (89) cannot be verified; {_USE_TLS}",
    925: f"NewPassword (925) is not supported; {_ASK_OPERATOR}",
    1404: f"EncryptedNewPassword (1404) is not supported; {_ASK_OPERATOR}",
    1402: "EncryptedPassword (1402) cannot be decrypted; send Password (554) alone",
    1400: "EncryptedPasswordMethod (1400) is not supported; send Password (554) alone",
}
_INTEGER: Final = re.compile(r"-?[0-9]+")


def check_logon_fields(logon: Message, *, is_test: bool) -> None:
    """Raises `Reject`. A malformed value is left to QuickFIX."""
    fields = logon.fields
    if read_count(fields.get(98, "")):
        raise Reject("EncryptMethod (98) must be 0; ask the operator for TLS")
    for tag, text in _REFUSED.items():
        if tag in fields:
            raise Reject(text)
    seconds, most = fields.get(108, ""), LONGEST_HEARTBEAT_SECONDS
    if _INTEGER.fullmatch(seconds) and not _is_within(seconds, most):
        raise Reject(f"HeartBtInt (108) must be from 0 to {most} seconds; try 30")
    if fields.get(141) == "Y" and logon.number() > 1:
        raise Reject(f"ResetSeqNumFlag (141) needs MsgSeqNum (34) 1, not {logon.number()}")
    size = fields.get(383, "")
    if size.startswith("-") or 0 < read_count(size) < LEAST_MESSAGE_BYTES:
        raise Reject(f"MaxMessageSize (383) must be at least {LEAST_MESSAGE_BYTES}, or left out")
    if fields.get(464) == "Y" and not is_test:
        raise Reject("TestMessageIndicator (464) must be N or left out: this is not a test session")


def _is_within(integer: str, most: int) -> bool:
    return not integer.strip("0") or 0 < read_count(integer) <= most
