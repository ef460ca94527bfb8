"""How a request reaches the exchange: inside a turn, and answered once that is committed."""

import asyncio
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request

from gateway.admin.http.authority import IS_CHANGE
from gateway.exchange.exchange import Exchange
from gateway.exchange.sequencer import Release
from gateway.system.background import Inline
from gateway.system.errors import JournalError
from matching.model.commands import RecordReject, TakeAction
from matching.model.events import ActionRejected, ActionTaken, Event
from matching.model.operator_actions import Notice, OperatorAction

# A read of more rows than this leaves the loop, so that no order waits for it.
ROWS_ON_THE_LOOP = 1000
# A forked child can hand back only bytes. No answer starts with this one.
_REFUSAL = b"\0"

T = TypeVar("T")


class AdminGateway:
    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self.amending = asyncio.Lock()  # Held from planning a change of members to making it.
        self._one_at_a_time = asyncio.Lock()
        self._awaited: set[asyncio.Future[Any]] = set()

    def move_to(self, exchange: Exchange, why: str) -> None:
        """The exchange before this one will answer nothing more."""
        self.exchange = exchange
        for answer in self._awaited:
            text = f"{why}; check its log and state, then try again"
            _settle(answer, answer.set_exception, HTTPException(503, text))

    async def ask(self, question: Callable[[Exchange], T]) -> T:
        """`question` may raise `HTTPException` to refuse, before it has changed anything."""
        self._require_role()
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()

        def task() -> Release:
            try:
                return partial(_settle, answer, answer.set_result, question(self.exchange))
            except HTTPException as refusal:
                return partial(_settle, answer, answer.set_exception, refusal)

        self.exchange.sequencer.run_admin_task(task)
        with self._awaiting(answer):
            return await answer

    async def take(self, action: OperatorAction, operator: str, reason: str) -> Notice:
        """Take a measure, and answer once all that follows from it has been committed."""
        return (await self.take_and_see(action, operator, reason, lambda _: None))[0]

    async def take_and_see(
        self, action: OperatorAction, operator: str, reason: str, look: Callable[[Exchange], T]
    ) -> tuple[Notice, T]:
        """`look` runs straight after the measure, before the work that it has made due."""

        def submit(exchange: Exchange) -> tuple[Event, T]:
            outcome = exchange.processor.submit(TakeAction(action, operator, reason))[-1]
            if isinstance(outcome, ActionRejected):
                exchange.processor.submit(RecordReject(outcome.text))
            return outcome, look(exchange)

        outcome, seen = await self.ask(submit)
        if isinstance(outcome, ActionRejected):
            raise HTTPException(409, outcome.text)
        assert isinstance(outcome, ActionTaken)
        await self.ask(lambda _: None)  # No errand runs until the engine has caught up.
        return outcome.notice, seen

    async def read(
        self, question: Callable[[Exchange], bytes], rows: Callable[[Exchange], int]
    ) -> bytes:
        """For an answer that grows with the market: a long one is worked out on a frozen copy.

        Both functions may refuse, and may read reports from the disk.
        """
        answer: asyncio.Future[bytes | None] = asyncio.get_running_loop().create_future()

        def start(exchange: Exchange) -> None:
            with _refusing_damage():
                worker = (
                    exchange.runtime.background if rows(exchange) > ROWS_ON_THE_LOOP else Inline()
                )
            work = partial(_answer_or_refusal, question, exchange)
            worker.run(work, partial(_settle, answer, answer.set_result))

        async with self._one_at_a_time:
            with self._awaiting(answer):  # A fault may end the child before `ask` has returned.
                await self.ask(start)
                result = await answer
        if result is None:
            raise HTTPException(503, "the answer could not be worked out; see the exchange's log")
        if result.startswith(_REFUSAL):
            raise HTTPException(*json.loads(result.removeprefix(_REFUSAL)))
        return result

    def _require_role(self) -> None:
        """Asked before each errand, as a node's role can change in the middle of a request."""
        node_status = self.exchange.runtime.node_status
        if node_status is None:
            return
        if self.exchange.is_primary and not node_status.has_quorum:
            raise HTTPException(503, f"the stream {node_status.stream} has no quorum; try again")
        if not self.exchange.is_primary and IS_CHANGE.get():
            primary = f", {node_status.primary}" if node_status.primary else ""
            raise HTTPException(
                409, f"this node is a standby; send changes to the primary{primary}"
            )

    @contextmanager
    def _awaiting(self, answer: "asyncio.Future[Any]") -> Iterator[None]:
        self._awaited.add(answer)
        try:
            yield
        finally:
            self._awaited.remove(answer)
            answer.cancel()


def always_long(_exchange: Exchange) -> int:
    """For `AdminGateway.read`, where the work is to leave the loop however little there is."""
    return ROWS_ON_THE_LOOP + 1


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Left to reach the loop, these errors would stop the exchange."""
    try:
        yield
    except (JournalError, OSError) as error:
        raise HTTPException(500, f"the report cannot be read: {error}") from None


def _answer_or_refusal(question: Callable[[Exchange], bytes], exchange: Exchange) -> bytes:
    try:
        with _refusing_damage():
            return question(exchange)
    except HTTPException as refusal:
        return _REFUSAL + json.dumps([refusal.status_code, refusal.detail]).encode()


def _settle(answer: "asyncio.Future[T]", how: Callable[..., None], outcome: object) -> None:
    if not answer.done():  # The caller may have gone.
        how(outcome)


async def _admin_of(request: Request) -> AdminGateway:
    admin: AdminGateway = request.app.state.gateway
    return admin


Admin = Annotated[AdminGateway, Depends(_admin_of)]
