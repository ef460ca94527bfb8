"""The checks on a connection's first message, made before QuickFIX or a session sees it."""

import hmac
import re

from gateway.fix.session import FixSession
from gateway.fix.wire import LOGON, LOGOUT, Message, plain_text, sending_time


class NotAdmittedError(Exception):
    def __init__(self, cause: str, farewell: str = "") -> None:
        super().__init__(plain_text(cause))
        self.farewell = farewell  # A frame to send before closing.


def admit(logon: Message, sessions: dict[str, FixSession]) -> FixSession:
    """The session that this first message has a right to."""
    fields = logon.fields
    if logon.type != LOGON:
        raise NotAdmittedError(f"the first message is not a Logon, but 35={_shown(logon.type)}")
    session = sessions.get(fields.get(49, ""))
    if session is None:
        raise NotAdmittedError(f"no session has the SenderCompID {_shown(fields.get(49))}")
    route = session.route
    if fields.get(56) != route.ours:
        raise NotAdmittedError(
            f"{session.comp_id} sent TargetCompID {_shown(fields.get(56))}, not {route.ours}"
        )
    if fields.get(8) != route.begin_string:
        raise NotAdmittedError(
            f"{session.comp_id} sent BeginString {_shown(fields.get(8))}, not {route.begin_string}"
        )
    if not _password_matches(session, fields.get(554, "")):
        # A client counts any Logout it gets, and would then skip a real report. Only one that
        # is starting again from 1 can safely be told.
        farewell = route.frame(LOGOUT, 1, sending_time(), "58=wrong password\x01")
        raise NotAdmittedError(
            f"wrong password for {session.comp_id}", farewell if fields.get(141) == "Y" else ""
        )
    return session


def _password_matches(session: FixSession, offered: str) -> bool:
    password = session.config.password
    return password is None or hmac.compare_digest(
        offered.encode("latin-1"), password.get_secret_value().encode()
    )


def _shown(value: str | None) -> str:
    """A client with the wrong separator runs its fields together, its password among them."""
    return "(none)" if value is None else re.split("[=|]", value)[0][:64]
