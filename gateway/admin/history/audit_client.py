"""The exchange's end of the process that reads its journal. That starts on first use."""

import asyncio
import os
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from multiprocessing import Pipe
from threading import Timer
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from gateway.admin.http.access import caller_name
from gateway.admin.http.admin_gateway import AdminGateway
from gateway.admin.http.filters import Filters
from gateway.audit.queries import Question, Topic
from gateway.exchange.exchange import Exchange

NICENESS = 10
TIMEOUT_S = 60.0


class AuditClient:
    """A process pool would add a tracker process, and both would outlive a killed exchange."""

    def __init__(self, admin: AdminGateway) -> None:
        self._gateway = admin
        self._thread = ThreadPoolExecutor(1, "audit")  # So questions are put one at a time.
        self._child: subprocess.Popen[bytes] | None = None
        self._one_participant = asyncio.Lock()  # So an operator's has at most one of theirs ahead.
        self._one_a_token: defaultdict[object, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def ask(self, topic: Topic, filters: Filters) -> bytes:
        """A `Page` as JSON, from all that had been committed when it was asked for."""
        await self._gateway.catch_up()
        question = _question(self._gateway.exchange, topic, filters)
        try:
            async with (
                self._one_a_token[filters.firm is None, caller_name()],
                nullcontext() if filters.firm is None else self._one_participant,
            ):
                answer = await asyncio.wrap_future(self._thread.submit(self._call, question))
        except (OSError, EOFError):
            raise HTTPException(503, "the journal's reader failed; try again") from None
        if isinstance(answer, str):
            raise HTTPException(500, f"the journal cannot be read: {answer}")
        return answer

    def stop(self) -> None:
        if self._child is not None:
            self._child.kill()
        self._thread.submit(self._reap)  # A niced process may be slow even to die.
        self._thread.shutdown(wait=False)

    def _reap(self) -> None:
        if self._child is not None:
            self._child.kill()
            self._child.wait()

    def _call(self, question: Question) -> bytes | str:
        if self._child is None or self._child.poll() is not None:
            self._child = self._start()
        deadline = Timer(TIMEOUT_S, self._child.kill)
        deadline.start()
        try:
            self._link.send(question)
            answer: bytes | str = self._link.recv()
        except (OSError, EOFError):
            self._reap()  # The next question must find it dead, not dying.
            raise
        finally:
            deadline.cancel()
        return answer

    def _start(self) -> subprocess.Popen[bytes]:
        """Not by the loop's own means, which fork: this takes no longer for a large exchange."""
        folder = str(self._gateway.exchange.config.journal.dir)
        self._link, theirs = Pipe()
        with theirs:
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway.audit.reader", folder],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,  # Ctrl-C is for the exchange to act on.
            )
        with suppress(OSError):
            ours_now = os.getpriority(os.PRIO_PROCESS, 0)
            os.setpriority(os.PRIO_PROCESS, child.pid, ours_now + NICENESS)
        return child


def _question(exchange: Exchange, topic: Topic, filters: Filters) -> Question:
    sessions = exchange.acceptor.sessions.values()
    return Question(
        topic,
        exchange.journal.log.end,
        exchange.venue.reference_data.rulebook.zone,
        frozenset(session.comp_id for session in sessions if session.config.role == "drop-copy"),
        frozenset(each.comp_id for each in sessions if not each.outbox.undelivered_reports()),
        filters.firm or filters.given.get("participant"),
        is_for_participant=filters.firm is not None,
    )


async def _audit_client_of(request: Request) -> AuditClient:
    audit_client: AuditClient = request.app.state.audit_client
    return audit_client


Audit = Annotated[AuditClient, Depends(_audit_client_of)]
