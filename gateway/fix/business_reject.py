"""BusinessMessageReject: the refusal of a request that has no refusal of its own in FIX."""

from typing import Final

from gateway.fix.sessions.session import FixSession
from gateway.fix.wire import BUSINESS_REJECT, Message, plain_text

# BusinessRejectReason (380).
OTHER_CAUSE: Final = "0"
UNKNOWN_ID: Final = "1"
UNKNOWN_SECURITY: Final = "2"
UNSUPPORTED_TYPE: Final = "3"
MISSING_FIELD: Final = "5"
NOT_AUTHORIZED: Final = "6"


def reject(
    session: FixSession, request: Message, code: str, text: str, request_id: str = ""
) -> None:
    """It names the request by its ClOrdID or, if it has none, by `request_id`."""
    client_id = request.fields.get(11, "")
    body = _body(request, code, text, client_id)
    if request_id and not client_id:
        body += f"379={request_id}\x01"
    session.report(BUSINESS_REJECT, body)


def reject_by_id(
    session: FixSession, request: Message, code: str, text: str, request_id: str
) -> None:
    """For a request that is about no order, so that a ClOrdID in it means nothing."""
    session.report(BUSINESS_REJECT, _body(request, code, text, request_id))


def _body(request: Message, code: str, text: str, request_id: str) -> str:
    reference = f"379={request_id}\x01" if request_id else ""
    return (
        f"45={request.number()}\x0158={plain_text(text)}\x01372={request.type}\x01"
        f"{reference}380={code}\x01"
    )
