"""QuickFIX's session engine, with no socket and no store: frames in, frames out.

Everything that touches the `quickfix` package is here. docs/architecture.md gives the reasons
for the way it is used.
"""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import quickfix

from gateway.errors import UsageError
from gateway.fix.wire import TRAILER_BYTES, GarbledError, Route, stand_in, to_ascii, with_trailer

DICTIONARIES = {"FIX.4.4": "FIX44.xml"}

Settings = tuple[tuple[str, str], ...]

# Sessions call their store's factory as they are destroyed, so it must outlive them all.
_STORES = quickfix.MemoryStoreFactory()
_STORES.thisown = False
# QuickFIX wants the time only to check session hours, and ours never stop.
_ANY_TIME = quickfix.UtcTimeStamp()


def dictionary_path(version: str) -> Path:
    name = Path("share", "quickfix", DICTIONARIES[version])
    for prefix in (Path(sys.prefix), *Path(quickfix.__file__).parents):
        if (prefix / name).is_file():
            return prefix / name
    raise UsageError(f"{Path(sys.prefix, name)} is missing; install the quickfix package again")


@cache
def raw_tags(version: str) -> frozenset[int]:
    """The version's data fields."""
    dictionary = quickfix.DataDictionary(str(dictionary_path(version)))
    return frozenset(tag for tag in range(1, 3000) if dictionary.isDataField(tag))


class _Callbacks(quickfix.Application):  # type: ignore[misc]
    """These only collect: an exception inside one would end the process."""

    def __init__(self) -> None:
        super().__init__()
        self.sent: list[str] = []
        self.delivered: list[str] = []
        self.wants_numbers = False

    def onCreate(self, session_id: Any) -> None: ...
    def onLogon(self, session_id: Any) -> None: ...
    def onLogout(self, session_id: Any) -> None: ...
    def fromAdmin(self, message: Any, session_id: Any) -> None: ...

    def fromApp(self, message: Any, session_id: Any) -> None:
        self.delivered.append(message.getHeader().getField(34) if self.wants_numbers else "")

    def toAdmin(self, message: Any, session_id: Any) -> None:
        self.sent.append(message.toString())

    def toApp(self, message: Any, session_id: Any) -> None:
        self.sent.append(message.toString())


class _Unstarted:
    """An acceptor that is never started, and the one session that making it created."""

    def __init__(self, route: Route, settings: Settings) -> None:
        options = quickfix.Dictionary()
        for key, value in settings:
            options.setString(key, value)
        session_id = quickfix.SessionID(route.begin_string, route.ours, route.theirs)
        self._settings = quickfix.SessionSettings()
        self._settings.set(session_id, options)
        self.callbacks = _Callbacks()
        self._acceptor = quickfix.SocketAcceptor(self.callbacks, _STORES, self._settings)
        self.session = self._acceptor.getSession(session_id)


@cache
def _template(version: str, strict: bool, settings: Settings) -> _Unstarted:
    """Each session would load a dictionary of its own; they borrow this one's instead."""
    validation = (
        ("UseDataDictionary", "Y"),
        ("DataDictionary", str(dictionary_path(version))),
        ("AllowUnknownMsgFields", "N" if strict else "Y"),
        ("ValidateUserDefinedFields", "Y" if strict else "N"),
    )
    return _Unstarted(Route(version, "template", f"strict={strict}"), settings + validation)


@cache
def _carrier(kind: str, first_tag: str, possible_resend: bool) -> tuple[Any, int]:
    """A message to reuse. Its one field takes a whole rendered body, which is far quicker than
    a call for each field, and keeps repeating groups in our order."""
    message = quickfix.Message()
    message.getHeader().setField(35, kind)
    if possible_resend:
        message.getHeader().setField(97, "Y")
    return message, int(first_tag)


class QuickFixSession:
    def __init__(self, route: Route, version: str, strict: bool, settings: dict[str, str]) -> None:
        shared = tuple(settings.items())
        self._owner = _Unstarted(route, (*shared, ("UseDataDictionary", "N")))
        self._session = self._owner.session
        self._callbacks = self._owner.callbacks
        template = _template(version, strict, shared).session
        self._session.setDataDictionaryProvider(template.getDataDictionaryProvider())

    def receive(self, frame: str, *, behind_gap: bool) -> list[str]:
        """Validate and sequence a frame, and list the application messages now in order.

        Each is listed by its MsgSeqNum if others wait `behind_gap`; else it can only be this one.
        """
        callbacks = self._callbacks
        callbacks.wants_numbers = behind_gap
        try:
            self._session.next(frame if frame.isascii() else stand_in(frame), _ANY_TIME)
        except (quickfix.FIXException, RuntimeError) as error:
            if not callbacks.delivered:
                raise GarbledError(type(error).__name__) from None
        delivered, callbacks.delivered = callbacks.delivered, []
        return delivered

    def send(self, kind: str, body: str, *, possible_resend: bool = False) -> str:
        """Give a message its header and its number, and return the frame."""
        plain = body if body.isascii() else to_ascii(body)
        first_tag, _, rest = plain[:-1].partition("=")
        message, tag = _carrier(kind, first_tag, possible_resend)
        message.setField(tag, rest)
        self._session.send(message)
        frame = self._callbacks.sent.pop()
        if plain is body:
            return frame
        return with_trailer(frame[: -TRAILER_BYTES - len(body)] + body)

    def take_sent(self) -> list[str]:
        """The frames that QuickFIX has sent of its own accord."""
        sent = self._callbacks.sent
        if sent:
            self._callbacks.sent = []
            return sent
        return []

    def keep_time(self) -> None:
        self._session.next(_ANY_TIME)

    def log_out(self, text: str) -> None:
        self._session.logout(text)
        self._session.next(_ANY_TIME)
        self._session.logon()

    def disconnect(self) -> None:
        self._session.disconnect()

    def is_logged_on(self) -> bool:
        return bool(self._session.isLoggedOn())

    def has_sent_logout(self) -> bool:
        return bool(self._session.sentLogout())

    def logout_seconds(self) -> int:
        return int(self._session.getLogoutTimeout())

    def next_in(self) -> int:
        return int(self._session.getExpectedTargetNum())

    def next_out(self) -> int:
        return int(self._session.getExpectedSenderNum())

    def set_numbers(self, next_in: int, next_out: int) -> None:
        self._session.setNextTargetMsgSeqNum(next_in)
        self._session.setNextSenderMsgSeqNum(next_out)
