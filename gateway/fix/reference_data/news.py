"""The operator's notices as News.

Halts and new prices are left to security status, and what happens to an order to its reports.
"""

import unicodedata

from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.message import timestamp
from matching.model.member_actions import Lift, Suspend
from matching.model.operator_actions import Announce, ChangeSchedule, Notice, SetLimitWidth
from matching.query import Venue
from matching.rulebook.local_time import clock_text
from matching.rulebook.model import HoursChange, MonthChange, ScheduleChanges


class NewsPublisher:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._sessions: dict[str, FixSession] = {}
        self._suspensions = self._suspensions_in_force()  # A lifted one is gone by its notice.

    def add_session(self, session: FixSession) -> None:
        self._sessions[session.comp_id] = session

    def publish(self, notice: Notice) -> None:
        action, reason = notice.action, f"Reason: {notice.reason}"
        if isinstance(action, Announce):
            self._tell_all(notice, action.headline, [action.text])
        elif isinstance(action, ChangeSchedule):
            self._tell_all(notice, "Schedule changed", [*_schedule(action.changes), reason])
        elif isinstance(action, SetLimitWidth):
            self._tell_all(notice, "Price limits changed", [_width(action), reason])
        elif isinstance(action, Suspend):
            self._tell_firm(notice, action, "Participant suspended", "is suspended")
        elif isinstance(action, Lift) and action.number in self._suspensions:
            lifted = self._suspensions[action.number]
            self._tell_firm(notice, lifted, "Suspension lifted", "has had a suspension lifted")
        self._suspensions = self._suspensions_in_force()

    def _tell_all(self, notice: Notice, headline: str, paragraphs: list[str]) -> None:
        body = _news_body(notice.time_ns, headline, paragraphs)
        for session in self._sessions.values():
            if session.connection is not None:
                session.report(NEWS, body)

    def _tell_firm(self, notice: Notice, suspension: Suspend, headline: str, change: str) -> None:
        """Only the firm's own sessions get its name and the reason. A DMA client is a customer."""
        details = [f"Participant {suspension.participant} {change}"]
        if suspension.within:
            details.append(f"In: {', '.join(suspension.within)}")
        if suspension.until is not None and notice.action is suspension:
            details.append(f"Until: {suspension.until}")
        private = _news_body(notice.time_ns, headline, [*details, f"Reason: {notice.reason}"])
        public = _news_body(notice.time_ns, headline, [f"A participant {change}"])
        for session in self._sessions.values():
            is_own = session.participant == suspension.participant and session.config.role != "dma"
            if session.connection is not None:
                session.report(NEWS, private if is_own else public)

    def _suspensions_in_force(self) -> dict[int, Suspend]:
        in_force = self._venue.compliance.restrictions.in_force.items()
        return {number: action for number, action in in_force if isinstance(action, Suspend)}


def _news_body(time_ns: int, headline: str, paragraphs: list[str]) -> str:
    headline = _one_line(headline) or "Notice"
    lines = [_one_line(line) for paragraph in paragraphs for line in paragraph.splitlines()]
    lines = [line for line in lines if line] or [headline]
    # MessageEncoding belongs to the header, and so must come first.
    encoding = "" if all(line.isascii() for line in [headline, *lines]) else "347=UTF-8\x01"
    text = "".join([_text_fields(58, 354, line) for line in lines])
    return (
        f"{encoding}42={timestamp(time_ns)}\x01{_text_fields(148, 358, headline)}"
        f"33={len(lines)}\x01{text}"
    )


def _one_line(text: str) -> str:
    """Without control characters, so that not even an encoded field holds a delimiter."""
    chars = [" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text]
    return "".join(chars).strip()


def _text_fields(tag: int, length_tag: int, text: str) -> str:
    if text.isascii():
        return f"{tag}={text}\x01"
    plain = unicodedata.normalize("NFKC", text).encode("ascii", "replace").decode()
    encoded = text.encode().decode("latin-1")
    return f"{tag}={plain}\x01{length_tag}={len(encoded)}\x01{length_tag + 1}={encoded}\x01"


def _width(action: SetLimitWidth) -> str:
    scope = action.scope
    name = scope.symbol or scope.product or scope.market or "Every contract"
    return f"{name}: the limit width is now {action.width or 'as in the rulebook'}"


def _schedule(changes: ScheduleChanges) -> list[str]:
    days = [f"{change.day} is now a {change.status.value} day" for change in changes.days]
    return [*map(_hours, changes.hours), *days, *map(_dates, changes.months)]


def _hours(change: HoursChange) -> str:
    hours, products = change.hours, ", ".join(change.products) or "every product"
    return (
        f"{'Night' if change.night else 'Day'} session of {change.day}, for {products}: "
        f"pre-open {clock_text(hours.pre_open_s)}, open {clock_text(hours.open_s)}, "
        f"pre-close {clock_text(hours.pre_close_s)}, close {clock_text(hours.close_s)}"
    )


def _dates(change: MonthChange) -> str:
    days = (("first", change.first_day), ("last", change.last_day))
    moved = [f"{end} trading day {day}" for end, day in days if day is not None]
    return f"{change.symbol}: {', '.join(moved)}"
