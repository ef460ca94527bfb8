"""BusinessMessageReject: the refusal of a request that has no refusal of its own in FIX."""

from enum import StrEnum
from typing import Final

from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import BUSINESS_REJECT, Message, plain_text
from gateway.fix.wire.routing import reply_routing


class BusinessReject(StrEnum):
    """BusinessRejectReason (380)."""

    OTHER = "0"
    UNKNOWN_ID = "1"
    UNKNOWN_SECURITY = "2"
    UNSUPPORTED_TYPE = "3"
    MISSING_FIELD = "5"
    NOT_AUTHORIZED = "6"


# The tag that holds a request's own id, where that is not ClOrdID (11).
ID_TAGS: Final = {
    "V": 262,
    "c": 320,
    "x": 320,
    "e": 324,
    "g": 335,
    "AF": 584,
    "J": 70,
    "AT": 70,
    "AD": 568,
    "AE": 571,
    "AR": 571,
    "AL": 710,
    "AN": 710,
    "BB": 909,
}

# OnBehalfOfCompID (115), or nothing, and a request's id: each client of a hub has ids of its own.
RequestKey = tuple[str, str]


def id_of(request: Message) -> str:
    return request.fields.get(ID_TAGS.get(request.type, 11), "")


def key_of(request: Message) -> RequestKey:
    return request.fields.get(115, ""), id_of(request)


def reject(session: FixSession, request: Message, code: BusinessReject, text: str) -> None:
    request_id = id_of(request)
    reference = f"379={request_id}\x01" if request_id else ""
    session.report(
        BUSINESS_REJECT,
        f"45={request.number()}\x0158={plain_text(text)}\x01372={request.type}\x01"
        f"{reference}380={code.value}\x01",
        reply_routing(request.fields),
    )
