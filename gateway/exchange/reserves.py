"""Keeps back enough disk and memory to cancel every order, take a snapshot and start again."""

import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

import structlog

from gateway.config.tables import MIB
from gateway.exchange.exchange import Exchange
from gateway.exchange.room import DISK, MEMORY, Growth, Room
from gateway.journal.snapshots import snapshot_name
from gateway.pipeline.shortage import Shortage
from gateway.system.footprint import Footprint
from gateway.system.memory import Memory

LEAST_RESERVE_BYTES = 32 * MIB  # But no more than a quarter of a disk.
CHECK_NS = 250_000_000
SURVEY_NS = 1_000_000_000  # Of freed memory, and only while under twice the reserve is free.
LEAST_BYTES_A_CHECK = 32 * 1024
CANCEL_BYTES = 600  # A cancel in the journal, with its report; and again for each drop copy.
# The most memory that a byte of a snapshot stands for, and a byte of the log after it.
STATE_A_SNAPSHOT_BYTE = 20
STATE_A_LOG_BYTE = 6
# As multiples of the state's memory: a start's peak, and what writing a snapshot adds. A fork
# also comes to have its own copy of the state. Trades take most, at 2.5 and 1.5; resting orders
# take 2.1 and 0.9, and accounts and positions less.
START_PEAK = 3.0
SNAPSHOT_ROWS = 1.5
SHORT_OF = {DISK: "disk space", MEMORY: "memory"}

log = structlog.get_logger()


@dataclass(frozen=True)
class _Sizes:
    growth_bytes: int  # Of the process, since before it had any state.
    reusable_bytes: int  # Of that growth.
    state_bytes: int
    snapshot_bytes: int  # Of the next one, at most.
    is_snapshotting: bool  # If so, it is already using its share of each reserve.


class Reserves:
    def __init__(self, folder: Path, memory: Memory) -> None:
        """Make it before the journal is recovered. It outlives each exchange that it checks."""
        self._folder = folder
        self._memory = memory
        self.footprint = Footprint(memory)
        self._least_disk_bytes = LEAST_RESERVE_BYTES
        self._rooms: dict[str, Room] = {}
        self._shortage: Shortage | None = None
        self._exchange: Exchange | None = None
        self._due_ns = self._due_position = self._survey_due_ns = 0

    def check_if_due(self, exchange: Exchange) -> None:
        """Call it before each turn. The less room there is, the sooner it looks again."""
        if (
            exchange.journal.log.end >= self._due_position
            or exchange.runtime.monotonic_ns() >= self._due_ns
            or exchange is not self._exchange
        ):
            self.check(exchange)

    def check(self, exchange: Exchange) -> None:
        rooms = self._rooms_for(exchange, self._measure(exchange))
        memory = rooms.get(MEMORY)
        if memory is not None and memory.spare_bytes() < memory.reserve_bytes:
            is_running_out = memory.spare_bytes() < 0 and not self._is_short_of(MEMORY)
            if is_running_out or exchange.runtime.monotonic_ns() >= self._survey_due_ns:
                exchange.processor.engine.pack_early()
                self._survey(exchange)
                rooms = self._rooms_for(exchange, self._measure(exchange))
        for resource, room in rooms.items():
            self._note(resource, room)
        short = [SHORT_OF[name] for name, room in self._rooms.items() if room.is_short]
        if not short:
            self._shortage = None
        else:
            if self._shortage is None:
                pool_bytes = self._least_disk_bytes // 2
                self._shortage = Shortage(pool_bytes, exchange.runtime.monotonic_ns)
            self._shortage.cause = f"the exchange is short of {' and '.join(short)}"
        exchange.rooms = self._rooms
        exchange.set_shortage(self._shortage)
        spare = min(map(Room.spare_bytes, self._rooms.values()), default=0)
        self._due_position = exchange.journal.log.end + max(spare // 16, LEAST_BYTES_A_CHECK)
        self._due_ns = exchange.runtime.monotonic_ns() + CHECK_NS
        self._exchange = exchange

    def lack_of_room(self, exchange: Exchange, growth: Growth) -> str | None:
        """Why there would be a shortage after that growth, if there would."""
        if self._lack_of_room(exchange, growth) is None:
            return None
        self._survey(exchange)
        return self._lack_of_room(exchange, growth)

    def _survey(self, exchange: Exchange) -> None:
        self.footprint.survey(STATE_A_LOG_BYTE * exchange.journal.log.end)
        self._survey_due_ns = exchange.runtime.monotonic_ns() + SURVEY_NS

    def _lack_of_room(self, exchange: Exchange, growth: Growth) -> str | None:
        now = replace(self._measure(exchange), is_snapshotting=False)  # There will be another.
        state, logged = growth.state_bytes, growth.log_bytes
        after = replace(
            now,
            growth_bytes=now.growth_bytes + state,
            state_bytes=now.state_bytes + state,
            snapshot_bytes=now.snapshot_bytes + logged,
        )
        before = self._rooms_for(exchange, now)
        for resource, room in self._rooms_for(exchange, after).items():
            # The log's last segment counts twice, as a start writes it again.
            left = room.spare_bytes() - (state if resource == MEMORY else 2 * logged)
            left -= room.reserve_bytes // 8  # As to end a shortage, so that trading has room.
            if left < 0:
                spare = before.get(resource, room).spare_bytes()
                return (
                    f"this would leave the exchange short of {SHORT_OF[resource]}: it needs about "
                    f"{ceil((spare - left) / MIB)} MiB, and {room.limit} leaves "
                    f"{max(spare, 0) // MIB} MiB beyond the reserve"
                )
        return None

    def _rooms_for(self, exchange: Exchange, sizes: _Sizes) -> dict[str, Room]:
        rooms = {}
        with suppress(OSError):  # A disk that has failed is for the next write to find.
            rooms[DISK] = self._disk_room(exchange, sizes)
        if limited := self._memory_rooms(sizes):
            rooms[MEMORY] = min(limited, key=Room.spare_bytes)
        return rooms

    def _measure(self, exchange: Exchange) -> _Sizes:
        journal, snapshot = exchange.journal, 0
        with suppress(OSError):
            snapshot = (self._folder / snapshot_name(journal.history.position)).stat().st_size
        logged = journal.log.end - journal.history.position
        state = STATE_A_SNAPSHOT_BYTE * snapshot + STATE_A_LOG_BYTE * logged
        use = self.footprint.estimate(STATE_A_LOG_BYTE * journal.log.end)
        if use.is_known:
            state = min(state, use.live_bytes)
        is_snapshotting = exchange.checkpoints.is_running() and self._shortage is None
        next_snapshot = min(state, snapshot + logged)
        return _Sizes(use.growth_bytes, use.reusable_bytes, state, next_snapshot, is_snapshotting)

    def _disk_room(self, exchange: Exchange, sizes: _Sizes) -> Room:
        disk = shutil.disk_usage(self._folder)
        if not disk.total:  # Some file systems do not say.
            raise OSError
        self._least_disk_bytes = min(LEAST_RESERVE_BYTES, disk.total // 4)
        orders = sum(blotter.working_orders for blotter in exchange.venue.blotters.values())
        sessions = exchange.config.sessions
        copies = Counter(each.participant for each in sessions if each.role == "drop-copy")
        # A report repeats its order's free text, of which a snapshot has one copy.
        cancels = orders * CANCEL_BYTES + (sizes.snapshot_bytes if orders else 0)
        reserve = self._least_disk_bytes + cancels * (1 + max(copies.values(), default=0))
        # A start after a crash writes the last segment again.
        reserve += exchange.journal.log.last_segment_bytes()
        reserve += 0 if sizes.is_snapshotting else sizes.snapshot_bytes
        return Room("the journal's disk", disk.free, reserve)

    def _memory_rooms(self, sizes: _Sizes) -> list[Room]:
        rooms = []
        for limit in self._memory.limits():
            start = START_PEAK * sizes.state_bytes - (sizes.growth_bytes - sizes.reusable_bytes)
            snapshot = (SNAPSHOT_ROWS + limit.is_shared) * sizes.state_bytes
            if limit.is_shared:  # A fork must copy the pages that it reuses.
                snapshot += min(sizes.reusable_bytes, SNAPSHOT_ROWS * sizes.state_bytes)
            needed = 0 if limit.is_shared and sizes.is_snapshotting else max(start, snapshot)
            free = limit.free_bytes + sizes.reusable_bytes
            rooms.append(Room(limit.name, free, LEAST_RESERVE_BYTES + int(needed)))
        return rooms

    def _is_short_of(self, resource: str) -> bool:
        return resource in self._rooms and self._rooms[resource].is_short

    def _note(self, resource: str, room: Room) -> None:
        was_short = self._is_short_of(resource)
        # It takes an eighth more to end a shortage, so that one does not come and go.
        room.is_short = room.spare_bytes() < (room.reserve_bytes // 8 if was_short else 0)
        self._rooms[resource] = room
        if room.is_short != was_short:
            write = log.error if room.is_short else log.warning
            write(
                "shortage_began" if room.is_short else "shortage_ended",
                resource=resource,
                limit=room.limit,
                free_bytes=room.free_bytes,
                reserve_bytes=room.reserve_bytes,
            )
