"""The exchange's end of the process that reads its journal. That starts on first use."""

import asyncio
import os
import socket
import subprocess
import sys
from contextlib import suppress
from typing import Annotated

import msgspec
from fastapi import Depends, HTTPException, Request

from gateway.admin.desk import Desk
from gateway.audit.questions import LENGTH, Question, Topic
from gateway.exchange import Exchange

NICENESS = 10
PATIENCE_S = 60.0


class Historian:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._one_at_a_time = asyncio.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._link: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def ask(self, topic: Topic) -> bytes:
        """A `Page` as JSON, from all that had been committed when it was asked for."""
        await self._desk.ask(lambda _: None)
        question = msgspec.json.encode(_question(self._desk.exchange, topic))
        async with self._one_at_a_time:
            try:
                async with asyncio.timeout(PATIENCE_S):
                    answer = await self._converse(question)
            except (OSError, EOFError):
                self.stop()
                raise HTTPException(503, "the journal's reader failed; try again") from None
            except asyncio.CancelledError:  # Its answer would be taken for the next one's.
                self.stop()
                raise
        if answer.startswith(b'"'):
            raise HTTPException(500, f"the journal cannot be read: {msgspec.json.decode(answer)}")
        return answer

    def stop(self) -> None:
        if self._link is not None:
            self._link[1].close()
        if self._child is not None:
            self._child.kill()
            # A niced process may be slow even to die.
            asyncio.get_running_loop().run_in_executor(None, self._child.wait)
        self._child = self._link = None

    async def _converse(self, question: bytes) -> bytes:
        if self._child is not None and self._child.poll() is not None:
            self.stop()
        if self._link is None:
            self._link = await asyncio.open_unix_connection(sock=self._start())
        answers, questions = self._link
        questions.write(LENGTH.pack(len(question)) + question)
        return await answers.readexactly(*LENGTH.unpack(await answers.readexactly(LENGTH.size)))

    def _start(self) -> socket.socket:
        """Not by the loop's own means, which fork: this takes no longer for a large exchange."""
        folder = str(self._desk.exchange.config.journal.dir)
        ours, theirs = socket.socketpair()
        with theirs:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway.audit.reader", folder],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,  # Ctrl-C is for the exchange to act on.
            )
        with suppress(OSError):
            ours_now = os.getpriority(os.PRIO_PROCESS, 0)
            os.setpriority(os.PRIO_PROCESS, self._child.pid, ours_now + NICENESS)
        return ours


def _question(exchange: Exchange, topic: Topic) -> Question:
    sessions = exchange.acceptor.sessions.values()
    return Question(
        topic,
        exchange.journal.log.end,
        exchange.venue.charter.rulebook.zone,
        frozenset(at.comp_id for at in sessions if at.config.role == "drop-copy"),
    )


async def _historian_of(request: Request) -> Historian:
    historian: Historian = request.app.state.historian
    return historian


WithHistorian = Annotated[Historian, Depends(_historian_of)]
