"""How a request reaches the exchange: inside a turn, and answered once that is committed."""

import asyncio
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from inspect import Signature, getdoc, signature
from typing import Annotated, Any, TypeVar

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Request, Response

from gateway.admin.http.access import CALLER, FIRM, IS_CHANGE
from gateway.admin.http.confirmation import require_plausible
from gateway.admin.http.notices import NoticeView, notice_view
from gateway.exchange.exchange import Exchange
from gateway.exchange.sequencer import Release
from gateway.imports.table import TableError
from gateway.system.background import Inline
from gateway.system.errors import JournalError
from matching.model.commands import RecordReject, TakeAction
from matching.model.events import ActionRejected, ActionTaken, Event
from matching.model.operator_actions import OperatorAction

# A read of more rows than this leaves the loop, so that no order waits for it.
ROWS_ON_THE_LOOP = 1000

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., object])
Reader = Callable[[Exchange], T]
# One that depends on what is in force is worked out in the turn that takes it.
Action = OperatorAction | Reader[OperatorAction]


class AdminGateway:
    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self.amending = asyncio.Lock()  # Held from planning a change of members to making it.
        # By whether it is a participant's, so that no operator waits for one.
        self._one_at_a_time = {False: asyncio.Lock(), True: asyncio.Lock()}
        self._awaited: set[asyncio.Future[Any]] = set()

    def move_to(self, exchange: Exchange, why: str) -> None:
        """The exchange before this one will answer nothing more."""
        self.exchange = exchange
        for answer in self._awaited:
            text = f"{why}; check its log and state, then try again"
            _settle(answer, answer.set_exception, HTTPException(503, text))

    async def ask(self, question: Reader[T]) -> T:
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

    async def catch_up(self) -> None:
        """Wait until all so far is committed. No admin task runs until the engine has caught up."""
        await self.ask(lambda _: None)

    async def take(self, action: Action, reason: str, *, confirm: bool = False) -> NoticeView:
        """Take an action as the caller, and answer once all that follows has been committed."""
        return (await self.take_and_see(action, reason, lambda _: None, confirm=confirm))[0]

    async def take_and_see(
        self, action: Action, reason: str, look: Reader[T], *, confirm: bool = False
    ) -> tuple[NoticeView, T]:
        """`look` runs straight after the action, before the work that it has made due."""
        operator = CALLER.get().name

        def submit(exchange: Exchange) -> tuple[Event, T]:
            whole = action if isinstance(action, OperatorAction) else action(exchange)
            require_plausible(exchange.venue, whole, confirm=confirm)
            outcome = exchange.processor.submit(TakeAction(whole, operator, reason))[-1]
            if isinstance(outcome, ActionRejected):
                exchange.processor.submit(RecordReject(outcome.text))
            return outcome, look(exchange)

        outcome, seen = await self.ask(submit)
        if isinstance(outcome, ActionRejected):
            raise HTTPException(409, outcome.text)
        assert isinstance(outcome, ActionTaken)
        await self.catch_up()
        return notice_view(self.exchange.venue, outcome.notice), seen

    async def read(self, question: Reader[T], rows: Reader[int]) -> T:
        """For an answer that grows with the market: a long one is worked out on a frozen copy.

        Both functions may refuse, and may read reports from the disk.
        """
        answer: asyncio.Future[bytes | None] = asyncio.get_running_loop().create_future()

        def start(exchange: Exchange) -> None:
            with _refusing_bad_files():
                is_long = rows(exchange) > ROWS_ON_THE_LOOP
            worker = exchange.runtime.background if is_long else Inline()
            work = partial(_answer_or_refusal, question, exchange)
            worker.run(work, partial(_settle, answer, answer.set_result))

        async with self._one_at_a_time[FIRM.get(None) is not None]:
            with self._awaiting(answer):  # A fault may end the child before `ask` has returned.
                await self.ask(start)
                result = await answer
        if result is None:
            raise HTTPException(503, "the answer could not be worked out; see the exchange's log")
        found: T
        found, refusal = pickle.loads(result)  # Only our own child's answer is ever unpickled.
        if refusal is not None:
            raise HTTPException(*refusal)
        return found

    async def read_json(self, question: Reader[object], rows: Reader[int]) -> Response:
        """As `read`, with the answer encoded where it is worked out."""
        return json_answer(await self.read(lambda exchange: to_json(question(exchange)), rows))

    def _require_role(self) -> None:
        """Asked before each admin task, as a node's role can change in the middle of a request."""
        node = self.exchange.runtime.node_status
        if node is None:
            return
        if self.exchange.is_primary and not node.has_quorum:
            raise HTTPException(503, f"the stream {node.stream} has no quorum; try again")
        if not self.exchange.is_primary and IS_CHANGE.get():
            name = f", {node.primary}" if node.primary else ""
            raise HTTPException(409, f"this node is a standby; send changes to the primary{name}")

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


def to_json(view: object) -> bytes:
    return msgspec.json.encode(view, enc_hook=dict)  # The hook is for pydantic's models.


def json_answer(content: bytes) -> Response:
    return Response(content, media_type="application/json")


@contextmanager
def _refusing_bad_files() -> Iterator[None]:
    """Left to reach the loop, these errors would stop the exchange."""
    try:
        yield
    except TableError as error:
        raise HTTPException(422, str(error)) from None
    except (JournalError, OSError) as error:
        raise HTTPException(500, f"the report cannot be read: {error}") from None


def _answer_or_refusal(question: Reader[object], exchange: Exchange) -> bytes:
    """A forked child can hand back only bytes."""
    try:
        with _refusing_bad_files():
            return pickle.dumps((question(exchange), None))
    except HTTPException as refusal:
        return pickle.dumps((None, (refusal.status_code, refusal.detail)))


def _settle(answer: "asyncio.Future[T]", how: Callable[..., None], outcome: object) -> None:
    if not answer.done():  # The caller may have gone.
        how(outcome)


async def _admin_of(request: Request) -> AdminGateway:
    admin: AdminGateway = request.app.state.gateway
    return admin


Admin = Annotated[AdminGateway, Depends(_admin_of)]


def get_in_turn(
    router: APIRouter, path: str, shows: dict[str, str] | None = None
) -> Callable[[F], F]:
    """A decorator that makes a GET route of a short read, which is done inside a turn.

    The read takes the exchange, and then any parameters of the route's.
    """

    def add(question: F) -> F:
        async def route(admin: AdminGateway, **given: object) -> object:
            return await admin.ask(partial(question, **given))

        own = signature(question)
        first, *rest = own.parameters.values()
        vars(route)["__signature__"] = Signature(
            [first.replace(name="admin", annotation=Admin), *rest]
        )
        router.add_api_route(
            path,
            route,
            name=question.__name__,
            description=getdoc(question),
            response_model=own.return_annotation,
            openapi_extra=shows,
        )
        return question

    return add
