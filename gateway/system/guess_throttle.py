"""How fast the passwords or tokens from one address are checked.

It is the check that waits, and not the refusal, so a guesser gains nothing by hanging up or by
opening more connections, and a right guess waits as long as a wrong one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from gateway.system.connection_limit import source_of

FREE_FAILURES = 5
INTERVAL_NS = 1_000_000_000  # After those, between two checks. Each such time forgives a failure.
LONGEST_WAIT_NS = 8_000_000_000  # Under the 10 s for which QuickFIX and Prometheus wait.
WAITING_A_SOURCE = 64
MOST_WAITING = 1024
REMEMBERED = 4096  # Sources, and wrong secrets.

T = TypeVar("T")


@dataclass
class _Wait:
    source: str
    fingerprint: int
    ends_ns: int
    may_check: bool | None = None


class GuessThrottle(Generic[T]):
    def __init__(
        self, now_ns: Callable[[], int], ask_again: Callable[[T], None], count: Callable[[], None]
    ) -> None:
        """`count` is called for each attempt that is slowed."""
        self.waiting: dict[T, _Wait] = {}
        self._now_ns = now_ns
        self._ask_again = ask_again
        self._count = count
        self._queues: dict[str, dict[T, _Wait]] = {}  # By source, oldest first.
        self._forgiven_ns: dict[str, int] = {}  # By source: when all its failures will be.
        self._wrong: dict[int, int] = {}  # When each fingerprint last was.

    def may_check(self, attempt: T, host: str, secret: object) -> bool | None:
        """False means refuse it unchecked, and None means wait for `ask_again`.

        `secret` is all that decides the check, on both sides, so that a change of either is no
        repeat. Call `finish` once it has been checked, refused or lost.
        """
        if attempt not in self.waiting:
            source = source_of(host)
            if source not in self._queues and not self.is_slowed(source):
                return True
            wait = _Wait(source, hash((source, secret)), self._now_ns() + LONGEST_WAIT_NS)
            room = WAITING_A_SOURCE // (2 if self._is_repeat(wait) else 1)
            is_full = len(self._queues.get(source, ())) >= room or len(self.waiting) >= MOST_WAITING
            if is_full or self.is_slowed(source):
                self._count()
            if is_full:
                return False
            self._add(attempt, wait)
        return self.waiting[attempt].may_check

    def begin(self, attempt: T, host: str) -> None:
        """For a check that may take time: the source's other attempts wait for its result."""
        if attempt not in self.waiting:
            self._add(attempt, _Wait(source_of(host), 0, 0, may_check=True))

    def note_wrong(self, host: str, secret: object) -> None:
        source, now_ns = source_of(host), self._now_ns()
        owed_ns = max(self._forgiven_ns.get(source, now_ns), now_ns)
        _remember(self._forgiven_ns, source, owed_ns + INTERVAL_NS)
        _remember(self._wrong, hash((source, secret)), now_ns)

    def note_right(self, host: str, secret: object) -> None:
        self._wrong.pop(hash((source_of(host), secret)), None)

    def finish(self, attempt: T) -> None:
        if (wait := self.waiting.pop(attempt, None)) is not None:
            del self._queues[wait.source][attempt]
            if not self._queues[wait.source]:
                del self._queues[wait.source]
            elif wait.may_check:
                self._call_next(wait.source)

    def keep_time(self) -> None:
        for source in self._queues:
            self._call_next(source)
        now_ns = self._now_ns()
        for attempt, wait in self.waiting.items():
            if wait.may_check is None and now_ns >= wait.ends_ns:
                wait.may_check = False
                self._ask_again(attempt)

    def is_slowed(self, source: str) -> bool:
        now_ns = self._now_ns()
        return self._forgiven_ns.get(source, now_ns) - now_ns > (FREE_FAILURES - 1) * INTERVAL_NS

    def _add(self, attempt: T, wait: _Wait) -> None:
        self.waiting[attempt] = self._queues.setdefault(wait.source, {})[attempt] = wait

    def _call_next(self, source: str) -> None:
        """One at a time. A client that retries a stale secret goes behind its neighbours."""
        queue = self._queues[source]
        if self.is_slowed(source) or any(wait.may_check for wait in queue.values()):
            return
        if uncalled := [attempt for attempt, wait in queue.items() if wait.may_check is None]:
            first = min(uncalled, key=lambda attempt: self._is_repeat(queue[attempt]))
            queue[first].may_check = True
            self._ask_again(first)

    def _is_repeat(self, wait: _Wait) -> bool:
        return wait.fingerprint in self._wrong


def _remember(latest: dict[T, int], key: T, value: int) -> None:
    latest.pop(key, None)
    latest[key] = value
    if len(latest) > REMEMBERED:
        del latest[next(iter(latest))]
