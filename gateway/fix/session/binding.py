"""QuickFIX's session engine, with no socket and no store: frames in, frames out.

docs/architecture.md gives the reasons for the way it is used.
"""

import time
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Final

import quickfix

from gateway.fix.session.callbacks import Callbacks, FrameText
from gateway.fix.session.stamps import read_stamp
from gateway.fix.wire.dictionaries import dictionary_path
from gateway.fix.wire.message import (
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    GarbledError,
    Route,
    ascii_frame,
    restamped,
    sending_time,
)
from gateway.fix.wire.versions import Version
from gateway.system.real_time import REAL_TIME

Settings = tuple[tuple[str, str], ...]

_MARKET_DATA: Final = ("W", "X")

# Sessions call their store's factory as they are destroyed, so it must outlive them all.
_STORES = quickfix.MemoryStoreFactory()
_STORES.thisown = False
# QuickFIX wants the time only to check session hours, and ours never stop.
_ANY_TIME: Final = quickfix.UtcTimeStamp().this
_SECOND_NS: Final = 1_000_000_000
# Compiled code finds a constant sooner than an imported name.
_frame_text: Final[Callable[[str], object]] = FrameText
# The calls made for every order go straight to the extension, past its wrappers in Python.
_next: Final = quickfix._quickfix.Session_next
_next_in: Final = quickfix._quickfix.Session_getExpectedTargetNum
_set_next_out: Final = quickfix._quickfix.Session_setNextSenderMsgSeqNum
_is_logged_on: Final = quickfix._quickfix.Session_isLoggedOn


class _Unstarted:
    """An acceptor that is never started, and the one session that making it created."""

    def __init__(self, route: Route, settings: Settings) -> None:
        options = quickfix.Dictionary()
        for key, value in settings:
            options.setString(key, value)
        session_id = quickfix.SessionID(route.begin_string, route.ours, route.theirs)
        self._settings = quickfix.SessionSettings()
        self._settings.set(session_id, options)
        self.callbacks = Callbacks()
        self._acceptor = quickfix.SocketAcceptor(self.callbacks, _STORES, self._settings)
        self.session = self._acceptor.getSession(session_id)


@cache
def _template(version: Version, strict: bool, settings: Settings) -> _Unstarted:
    """Each session would load a dictionary of its own; they borrow this one's instead."""
    path = str(dictionary_path(version.dictionary))
    dictionaries: Settings = (("DataDictionary", path),)
    if version.transport_dictionary:
        transport = str(dictionary_path(version.transport_dictionary))
        dictionaries = (("AppDataDictionary", path), ("TransportDataDictionary", transport))
    validation: Settings = (
        ("UseDataDictionary", "Y"),
        ("AllowUnknownMsgFields", "N" if strict else "Y"),
        ("ValidateUserDefinedFields", "Y" if strict else "N"),
    )
    route = Route(version.begin_string, "template", f"strict={strict}")
    return _Unstarted(route, settings + dictionaries + validation)


def load_dictionary(version: Version, strict: bool, settings: dict[str, str]) -> None:
    """Ahead of a session that needs it. QuickFIX lets other threads run while it parses."""
    _template(version, strict, _shared(version, settings))


def _shared(version: Version, settings: dict[str, str]) -> Settings:
    shared = tuple(settings.items())
    return (*shared, ("DefaultApplVerID", version.name)) if version.application_id else shared


class QuickFixSession:
    def __init__(
        self, route: Route, version: Version, strict: bool, settings: dict[str, str]
    ) -> None:
        self.version: Final = version
        self.is_strict: Final = strict
        shared = _shared(version, settings)
        self._on_logon = ""
        if version.application_id:
            self._on_logon = f"1137={version.application_id}\x01"
        self._route = route
        self._owner = _Unstarted(route, (*shared, ("UseDataDictionary", "N")))
        self._session = self._owner.session
        self._handle = self._session.this
        self._sent: list[str] = self._owner.callbacks.sent
        self._delivered: list[str] = self._owner.callbacks.delivered
        self._wants_numbers = False
        self._next_in = 0  # 0 means that QuickFIX must be asked.
        self._next_out = 1
        self._is_behind = False  # We have used numbers that QuickFIX has not been told of.
        self.stamp = ""  # The SendingTime of messages that leave together. Empty it to read anew.
        self._most_bytes = 0  # Of a message to this client, if it has named a limit.
        self._logout_due: tuple[int, str] | None = None  # After how long, and its text.
        self._has_latency_limit = bool(self._session.getCheckLatency())
        self._checks_latency = self._has_latency_limit
        # A SendingTime between these is good. Near the limit, QuickFIX is left to judge.
        self._earliest = self._latest = ""
        self._leeway_seconds = int(self._session.getMaxLatency()) * 9 // 10
        template = _template(version, strict, shared).session
        self._session.setDataDictionaryProvider(template.getDataDictionaryProvider())

    def expect_sent_since(self, wall_ns: int) -> None:
        """What is read from now on may have been waiting for us since that time."""
        self._earliest = _second_text(wall_ns // _SECOND_NS - self._leeway_seconds)

    def note_sending_time(self, text: str) -> None:
        """Before `receive`. QuickFIX would measure latency up to now, however long we have been."""
        is_good = self._earliest <= text < self._latest
        if REAL_TIME.is_doubted:
            is_good = True
            self.follow_clock(text)
        elif not is_good:
            self._latest = _second_text(time.time_ns() // _SECOND_NS + self._leeway_seconds)
            is_good = self._earliest <= text < self._latest
        if is_good == self._checks_latency and self._has_latency_limit:
            self._checks_latency = not is_good
            self._session.setCheckLatency(not is_good)

    def follow_clock(self, sent_at: str) -> None:
        """While our clock is in doubt, the client's SendingTime sets ours."""
        if REAL_TIME.is_doubted and (sent := read_stamp(sent_at)) is not None:
            REAL_TIME.follow(self._route.theirs, sent.time_ns)
            self.stamp = ""

    def receive(self, frame: str, *, behind_gap: bool) -> list[str]:
        """Validate and sequence a frame, and list the application messages now in order.

        Each is listed by its MsgSeqNum if others wait `behind_gap`; else it can only be this one.
        """
        if behind_gap != self._wants_numbers:
            self._owner.callbacks.wants_numbers = self._wants_numbers = behind_gap
        text = _frame_text(frame if frame.isascii() else ascii_frame(frame))
        self._lend_numbers()
        expected, self._next_in = self._next_in, 0
        try:
            _next(self._handle, text, _ANY_TIME)
        except (quickfix.FIXException, RuntimeError) as error:
            if not self._delivered:
                self._take_numbers_back()
                raise GarbledError(type(error).__name__) from None
        else:
            if expected and self._delivered and not behind_gap:
                self._next_in = expected + 1
        self._take_numbers_back()
        return _drain(self._delivered)

    def send(self, kind: str, body: str) -> str:
        """Frame an application message under the session's next number.

        QuickFIX would add nothing to it but the same header, at several times the cost.
        """
        if not self.stamp:
            self.stamp = sending_time(self._route.theirs)
        frame = self._route.frame(kind, self.take_number(), self.stamp, body)
        if self._most_bytes and kind in _MARKET_DATA:
            return self.withhold(len(frame)) or frame
        return frame

    def take_number(self) -> int:
        self._next_out += 1
        self._is_behind = True
        return self._next_out - 1

    def withhold(self, size: int) -> str:
        """What goes under the number just taken, if market data of this size is too long."""
        if not 0 < self._most_bytes < size:
            return ""
        text = f"market data of {size} bytes is over your MaxMessageSize (383)"
        self.log_out_after(0, f"{text}; raise that, or ask for less depth")
        routing = self._route.logon_routing
        return self._route.frame(
            HEARTBEAT, self._next_out - 1, sending_time(self._route.theirs), routing
        )

    def limit_market_data(self, most_bytes: int) -> None:
        """A longer message is withheld, and ends the session. 0 means no limit."""
        self._most_bytes = most_bytes

    def has_sent_any(self) -> bool:
        return bool(self._sent)

    def has_only_rejected(self) -> bool:
        """Whether it has sent a Reject, and no Logout."""
        kinds = [frame.split("\x01", 3)[2] for frame in self._sent]
        return f"35={REJECT}" in kinds and f"35={LOGOUT}" not in kinds

    def take_sent(self) -> list[str]:
        """The frames that QuickFIX has sent of its own accord."""
        frames = _drain(self._sent)
        if REAL_TIME.is_doubted:
            return [restamped(frame, sending_time(self._route.theirs)) for frame in frames]
        return frames

    def keep_time(self, counted_ns: int) -> None:
        due = self._logout_due
        if due is not None and due[0] > counted_ns:
            self._logout_due = (due[0] - counted_ns, due[1])
        elif due is not None:
            self.log_out(due[1])
            self.disconnect()

    def log_out(self, text: str) -> None:
        self._logout_due = None
        self._session.logout(text)
        self._lend_numbers()
        _next(self._handle, _ANY_TIME)
        self._take_numbers_back()
        self._session.logon()

    def log_out_after(self, seconds: int, text: str) -> None:
        """`keep_time` will then send a Logout and disconnect, without waiting for an answer."""
        self._logout_due = (seconds * _SECOND_NS, text)

    def disconnect(self) -> None:
        self._logout_due, self._next_in = None, 0
        self._session.disconnect()

    def empty_queue(self) -> None:
        """Drop all that it holds behind a gap. Take what it has sent first.

        Only a disconnection does that, so it is then given a Logon that the client never sees.
        """
        next_in, next_out, ours = self.next_in(), self._next_out, self._route
        theirs = Route(ours.begin_string, ours.theirs, ours.ours)
        body = f"98=0\x01108=0\x01{self._on_logon}"
        self._session.disconnect()
        self.set_numbers(1, next_out)
        self.receive(
            theirs.frame(LOGON, 1, sending_time(self._route.theirs), body), behind_gap=False
        )
        self._sent.clear()
        self.set_numbers(next_in, next_out)

    def is_logged_on(self) -> bool:
        return bool(_is_logged_on(self._handle))

    def has_sent_logout(self) -> bool:
        return bool(self._session.sentLogout())

    def logout_seconds(self) -> int:
        return int(self._session.getLogoutTimeout())

    def next_in(self) -> int:
        if not self._next_in:
            self._next_in = _next_in(self._handle)
        return self._next_in

    def next_out(self) -> int:
        return self._next_out

    def set_numbers(self, next_in: int, next_out: int) -> None:
        self._session.setNextTargetMsgSeqNum(next_in)
        self._next_in = next_in
        self._next_out, self._is_behind = next_out, True

    def _lend_numbers(self) -> None:
        if self._is_behind:
            self._is_behind = False
            _set_next_out(self._handle, self._next_out)

    def _take_numbers_back(self) -> None:
        if self._sent:
            self._next_out = self._session.getExpectedSenderNum()


@lru_cache(maxsize=64)
def _second_text(second: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second))


def _drain(collected: list[str]) -> list[str]:
    items = collected.copy()
    collected.clear()
    return items
