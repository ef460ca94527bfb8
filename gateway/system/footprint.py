"""How much the process has grown, and how much of that its state still holds.

Python seldom gives memory back, so the system's figures do not show that the state has shrunk.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gateway.system.memory import Memory
from gateway.system.spool import spooled_bytes


class MemoryUse(NamedTuple):
    is_known: bool
    growth_bytes: int
    live_bytes: int  # At most.
    reusable_bytes: int  # At least.


class Footprint:
    def __init__(self, memory: Memory) -> None:
        """Make it before there is any state."""
        self._memory = memory
        self._empty_bytes = self._held_bytes()
        self._surveyed = MemoryUse(False, 0, 0, 0)
        self._made_bytes = 0

    @contextmanager
    def apart_from_state(self) -> Iterator[None]:
        """What is made meanwhile stays, but is in no snapshot."""
        before = self._held_bytes()
        yield
        self._empty_bytes += max(self._held_bytes() - before, 0)

    def survey(self, made_bytes: int) -> None:
        """Ask the allocators. `made_bytes` rises by at least as much as the state does."""
        freed, growth = self._memory.freed(), self._growth_bytes()
        live = max(growth - sum(freed), 0)
        self._surveyed = MemoryUse(True, growth, live, min(freed.reusable_bytes, growth))
        self._made_bytes = made_bytes

    def estimate(self, made_bytes: int) -> MemoryUse:
        """Quick. What may have been made since the survey is taken to have used freed memory."""
        growth, last = self._growth_bytes(), self._surveyed
        live, reusable = growth, 0
        if last.is_known and (made := made_bytes - self._made_bytes) >= 0:
            live = min(last.live_bytes + made, growth)
            given_back = max(last.growth_bytes - growth, 0)
            reusable = max(last.reusable_bytes - made - given_back, 0)
        return MemoryUse(bool(self._empty_bytes), growth, live, reusable)

    def _held_bytes(self) -> int:
        """0 if the system does not say."""
        return max(self._memory.used_bytes() - sum(self._memory.freed()), 0)

    def _growth_bytes(self) -> int:
        """An answer that is on its way out is no part of it."""
        return max(self._memory.used_bytes() - spooled_bytes() - self._empty_bytes, 0)
