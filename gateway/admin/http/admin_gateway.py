"""How a request reaches the exchange: inside a turn, and answered once that is committed."""

import asyncio
import pickle
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from inspect import Signature, getdoc, signature
from typing import Annotated, Any, TypeVar

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Request, Response

from gateway.admin.http.access import CALLER, FIRM, IS_CHANGE, caller_name
from gateway.admin.http.confirmation import require_plausible
from gateway.admin.http.notices import NoticeView, notice_view
from gateway.admin.http.spooled_response import SpooledResponse
from gateway.exchange.exchange import Exchange
from gateway.exchange.sequencer import Release
from gateway.imports.table import TableError
from gateway.pipeline.command_processor import BusyError
from gateway.pipeline.waiters import Waiter
from gateway.system.errors import JournalError
from gateway.system.spool import Spool
from matching.model.commands import RecordReject, TakeAction
from matching.model.events import ActionRejected, ActionTaken, Event
from matching.model.operator_actions import OperatorAction

# A read of more rows than this leaves the loop, so that no order waits for it.
ROWS_ON_THE_LOOP = 1000
# A fork stops the loop. The next waits this many times as long, so that no order waits for two.
REST_AFTER_FORK = 4
LENGTH_BYTES = 8
JSON = {"Content-Type": "application/json"}
FOR_MEMORY = (
    "nothing was changed; ask for less at a time, with filters or a smaller file, or allow the "
    "exchange more memory"
)
NO_MEMORY = f"the exchange has too little memory to work this out, and {FOR_MEMORY}"
CHILD_FAILED = (
    "the answer could not be worked out, for lack of memory unless the exchange's log gives "
    f"another cause, and {FOR_MEMORY}"
)

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., object])
Reader = Callable[[Exchange], T]
Steps = Generator[None, None, T]
Spooled = tuple[T, Iterable[bytes]]
# One that depends on what is in force is worked out in the turn that takes it.
Action = OperatorAction | Reader[OperatorAction]


class AdminGateway:
    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self.amending = asyncio.Lock()  # Held from planning a change of members to making it.
        # Changes, operators' reads and participants' each have a child, and tokens take turns.
        self._children: defaultdict[tuple[object, ...], asyncio.Lock] = defaultdict(asyncio.Lock)
        self._one_fork = asyncio.Lock()
        self._rested_s = 0.0
        self._awaited: set[asyncio.Future[Any]] = set()

    def move_to(self, exchange: Exchange, why: str) -> None:
        """The exchange before this one will answer nothing more."""
        self.exchange = exchange
        for answer in self._awaited:
            text = f"{why}; check its log and state, then try again"
            _settle(answer, answer.set_exception, HTTPException(503, text))

    async def ask(self, question: Reader[T]) -> T:
        """`question` may raise `HTTPException` to refuse, before it has changed anything."""

        def at_once(exchange: Exchange) -> Steps[T]:
            yield from ()
            return question(exchange)

        return await self.in_turns(at_once)

    async def in_turns(self, work: Reader[Steps[T]], *, only_watches: bool = False) -> T:
        """Each step is an admin task. Once begun it is seen through, even if the caller goes."""
        self._require_role()
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        sequencer, steps = self.exchange.sequencer, work(self.exchange)

        only_reads = only_watches or not IS_CHANGE.get()

        def task() -> Release:
            try:
                next(steps)
            except StopIteration as end:
                return partial(_settle, answer, answer.set_result, end.value)
            except HTTPException as refusal:
                return partial(_settle, answer, answer.set_exception, refusal)
            sequencer.run_admin_task(task, only_reads=only_reads)
            return lambda: None

        sequencer.run_admin_task(task, only_reads=only_reads)
        with self._awaiting(answer):
            return await answer

    async def change(self, submit: Reader[T]) -> T:
        """As `ask`, but tried again after a `BusyError`, and answered once all has followed."""

        def when_free(exchange: Exchange) -> Steps[T]:
            jobs = exchange.venue.jobs
            with Waiter(exchange.processor.held_back) as waiter:
                while True:
                    earlier = jobs.last_number
                    try:
                        outcome = submit(exchange)
                        break
                    except BusyError as busy:
                        waiter.waits_for(busy.job)
                    yield
            yield  # The work that it has made due may begin jobs too.
            own = range(earlier + 1, jobs.last_number + 1)
            while any(number in jobs.pending for number in own):
                yield
            return outcome

        return await self.in_turns(when_free)

    async def catch_up(self) -> None:
        """Wait until all so far is committed. No admin task runs while other input waits."""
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
            outcome = exchange.processor.submit_if_free(TakeAction(whole, operator, reason))[-1]
            if isinstance(outcome, ActionRejected):
                exchange.processor.submit(RecordReject(outcome.text))
            return outcome, look(exchange)

        outcome, seen = await self.change(submit)
        if isinstance(outcome, ActionRejected):
            raise HTTPException(409, outcome.text)
        assert isinstance(outcome, ActionTaken)
        return notice_view(self.exchange.venue, outcome.notice), seen

    async def read(self, question: Reader[T], rows: Reader[int]) -> T:
        """As `read_spooled`, for an answer that is small however long it takes to find."""
        return (await self.read_spooled(lambda exchange: (question(exchange), ()), rows))[0]

    async def read_bytes(self, question: Reader[bytes], rows: Reader[int]) -> Spool:
        return (await self.read_spooled(lambda exchange: (None, [question(exchange)]), rows))[1]

    async def read_json(self, question: Reader[object], rows: Reader[int]) -> Response:
        """The answer is encoded where it is worked out."""
        content = await self.read_bytes(lambda exchange: to_json(question(exchange)), rows)
        return SpooledResponse([content], JSON)

    async def read_spooled(
        self, question: Reader[Spooled[T]], rows: Reader[int]
    ) -> tuple[T, Spool]:
        """For an answer that grows with the market: a long one is worked out on a frozen copy.

        `question` gives something small, and bytes of any length. Both functions may refuse, and
        may read reports from the disk.
        """

        def if_short(exchange: Exchange) -> Spool | None:
            with _refusing_bad_files():
                is_long = rows(exchange) > ROWS_ON_THE_LOOP
            return None if is_long else Spool(_answer_or_refusal(question, exchange))

        result = await self.ask(if_short)
        if result is None:
            result = await self._read_in_child(question, rows)
        found: T
        found, refusal = unpickle(result)
        if refusal is not None:
            raise HTTPException(*refusal)
        return found, result

    async def _read_in_child(self, question: Reader[Spooled[T]], rows: Reader[int]) -> Spool:
        answer: asyncio.Future[Spool | None] = asyncio.get_running_loop().create_future()

        def start(exchange: Exchange) -> None:
            with _refusing_bad_files():
                rows(exchange)  # It may refuse by now.
            work = partial(_answer_or_refusal, question, exchange)
            started_s = time.thread_time()
            exchange.runtime.background.run(work, partial(_settle, answer, answer.set_result))
            rest_s = REST_AFTER_FORK * (time.thread_time() - started_s)
            self._rested_s = time.monotonic() + rest_s

        kind = IS_CHANGE.get(), FIRM.get(None) is None
        async with self._children[*kind, caller_name()]:
            await self.catch_up()  # A token that has had its share waits here, in nobody's way.
            async with self._children[kind]:
                with self._awaiting(answer):  # A fault may end the child before `ask` returns.
                    async with self._one_fork:
                        await asyncio.sleep(self._rested_s - time.monotonic())
                        await self.ask(start)
                    result = await answer
        if result is None:
            # A child that runs out of memory may be killed before it can say so.
            raise HTTPException(503, CHILD_FAILED)
        return result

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


def pickled(value: object) -> bytes:
    """With its length before it, so that more can follow."""
    content = pickle.dumps(value)
    return len(content).to_bytes(LENGTH_BYTES) + content


def unpickle(spool: Spool) -> Any:
    """The next value. Only our own child's answer is ever unpickled."""
    return pickle.loads(spool.read(int.from_bytes(spool.read(LENGTH_BYTES))))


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


def _answer_or_refusal(question: Reader[Spooled[object]], exchange: Exchange) -> bytes:
    """A forked child can hand back only bytes."""
    try:
        with _refusing_bad_files():
            found, rest = question(exchange)
            return b"".join([pickled((found, None)), *rest])
    except HTTPException as refusal:
        return pickled((None, (refusal.status_code, refusal.detail)))
    except MemoryError:
        pass  # Only after this clause is what the question had built freed.
    return pickled((None, (503, NO_MEMORY)))


def _settle(answer: "asyncio.Future[T]", how: Callable[..., None], outcome: object) -> None:
    if not answer.done():  # The caller may have gone.
        how(outcome)


async def _admin_of(request: Request) -> AdminGateway:
    admin: AdminGateway = request.app.state.gateway
    return admin


Admin = Annotated[AdminGateway, Depends(_admin_of)]


def get_in_turn(
    router: APIRouter,
    path: str,
    shows: dict[str, str] | None = None,
    rows: Callable[..., int] | None = None,
) -> Callable[[F], F]:
    """A decorator that makes a GET route of a short read, which is done inside a turn.

    The read takes the exchange, and then any parameters of the route's. If it can grow long,
    `rows` takes the same, and says how long it is.
    """

    def add(question: F) -> F:
        async def route(admin: AdminGateway, **given: object) -> object:
            read = partial(question, **given)
            return await (
                admin.ask(read) if rows is None else admin.read_json(read, partial(rows, **given))
            )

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
