"""Long reads of the exchange's state, kept off the loop."""

import asyncio
import gc
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import structlog

from gateway.system.huge_pages import HugePages
from gateway.system.spool import Spool

Work = Callable[[], bytes]
Done = Callable[[Spool | None], None]

log = structlog.get_logger()


class Background(Protocol):
    def run(self, work: Work, done: Done) -> None:
        """Run `work` on the state as it is now. `done` gets its result, or None if it failed."""


class Inline:
    """For when there is no loop to protect."""

    def run(self, work: Work, done: Done) -> None:
        try:
            result = Spool(work())
        except OSError:
            result = None
        done(result)


class Forks:
    """Runs each piece of work in a forked child, which sees the state frozen at no cost."""

    def __init__(self, before_fork: Callable[[], None]) -> None:
        self._before_fork = before_fork
        self._children: dict[int, int] = {}  # Process ids, by the pipe that each answers on.
        self.huge_pages = HugePages(lambda: bool(self._children))

    def run(self, work: Work, done: Done) -> None:
        self._before_fork()
        ends: tuple[int, ...] = ()
        try:
            ends = ours, theirs = os.pipe()
            child = os.fork()
        except OSError:
            for end in ends:
                os.close(end)
            done(None)
            return
        if child == 0:
            _work_and_exit(work, theirs)
        os.close(theirs)
        self._children[ours] = child
        self.huge_pages.note_fork()
        asyncio.get_running_loop().add_reader(ours, self._read, ours, Spool(), done)

    def abandon(self) -> None:
        for pipe, child in list(self._children.items()):
            os.kill(child, signal.SIGKILL)
            self._reap(pipe)

    def _read(self, pipe: int, result: Spool, done: Done) -> None:
        try:
            if chunk := os.read(pipe, 1 << 16):
                result.write(chunk)
                return
        except (OSError, MemoryError):  # There is no room for the result.
            os.kill(self._children[pipe], signal.SIGKILL)
            self._reap(pipe)
            log.error("background_failed", exc_info=True)
            done(None)
        else:
            done(result if self._reap(pipe) else None)

    def _reap(self, pipe: int) -> bool:
        asyncio.get_running_loop().remove_reader(pipe)
        os.close(pipe)
        return os.waitpid(self._children.pop(pipe), 0)[1] == 0


def _work_and_exit(work: Work, pipe: int) -> None:
    status = 1
    try:
        # A client's socket or the data folder's lock, held open here, would outlive the parent's.
        os.closerange(3, pipe)
        os.closerange(pipe + 1, os.sysconf("SC_OPEN_MAX"))
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        gc.disable()  # A collection would touch, and so copy, every page.
        os.nice(10)
        with suppress(OSError):  # If memory runs out, Linux is to kill this and not the exchange.
            Path("/proc/self/oom_score_adj").write_text("1000")
        # The pipe closes only with the process, so the parent never waits for it to end.
        with open(pipe, "wb", closefd=False) as answer:
            answer.write(work())
        status = 0
    except Exception:
        log.error("background_failed", exc_info=True)
    finally:
        os._exit(status)
