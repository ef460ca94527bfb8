"""Changes of status, in one list that each subscriber is taken through at its own pace."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Final, final

from gateway.fix.session.business_reject import RequestKey
from gateway.fix.session.fan_out import Recipient
from gateway.fix.session.session import FixSession
from matching.base.work import ENTRY, Work

# A session that is further behind than this gets only the latest change of each subject.
CHANGES_KEPT: Final = 10_000

Subject = tuple[str, str | None]  # The type of message, and its symbol or TradingSessionID.


@final
class StatusChange:
    def __init__(self, number: int, subject: Subject, body: str) -> None:
        self.number: Final = number
        self.subject: Final = subject
        self.body: Final = body


@final
class StatusChanges:
    def __init__(self) -> None:
        self.count = 0
        self._changes: list[StatusChange] = []
        self._numbers: list[int] = []

    def append(self, subject: Subject, body: str) -> None:
        self._changes.append(StatusChange(self.count, subject, body))
        self._numbers.append(self.count)
        self.count += 1
        if self.count % CHANGES_KEPT == 0:
            latest = {change.subject: change for change in self._changes}
            self._changes = [
                change
                for change in self._changes
                if change.number >= self.count - CHANGES_KEPT or latest[change.subject] is change
            ]
            self._numbers = [change.number for change in self._changes]

    def first_from(self, number: int) -> StatusChange:
        return self._changes[bisect_left(self._numbers, number)]


@final
class StatusSubscriber(Recipient):
    def __init__(self, session: FixSession, changes: StatusChanges, work: Work) -> None:
        super().__init__(session)
        self.subjects: Final[dict[tuple[str, RequestKey], Subject]] = {}  # By type and request.
        self._changes: Final = changes
        self._work: Final = work
        # Of each subscription, the start of its messages and the first change that it is to get.
        self._subscriptions: Final[dict[Subject, dict[RequestKey, tuple[str, int]]]] = {}
        self._next_number = changes.count
        self._steps: Iterator[None] | None = None

    def subscribe(self, subject: Subject, key: RequestKey, heading: str) -> None:
        self.subjects[subject[0], key] = subject
        self._subscriptions.setdefault(subject, {})[key] = (heading, self._changes.count)
        self.subscription_count += 1

    def unsubscribe(self, kind: str, key: RequestKey) -> Subject:
        subject = self.subjects.pop((kind, key))
        del self._subscriptions[subject][key]
        if not self._subscriptions[subject]:
            del self._subscriptions[subject]
        self.subscription_count -= 1
        return subject

    def follows(self, subject: Subject) -> bool:
        return subject in self._subscriptions

    def is_owed(self) -> bool:
        return self._steps is not None or self._next_number < self._changes.count

    def advance(self) -> None:
        if self._steps is None:
            change = self._changes.first_from(self._next_number)
            self._next_number = change.number + 1
            if change.subject in self._subscriptions:
                self._steps = self._send(change, self._subscriptions[change.subject])
        if self._steps is not None and next(self._steps, True):
            self._steps = None

    def _send(
        self, change: StatusChange, live: dict[RequestKey, tuple[str, int]]
    ) -> Iterator[None]:
        kind = change.subject[0]
        self._work.add(ENTRY)
        body = self.session.version.translate(kind, change.body)
        for key in list(live):
            if key in live and live[key][1] <= change.number:
                self.publish(kind, live[key][0] + body)
                yield
