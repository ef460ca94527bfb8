"""Work on a book that is too long for one command, and so goes on in steps.

A book's jobs run in turn, each as of the instant at which it was asked for. Until they are done
the book is busy, and nothing else changes its orders.
"""

from typing import Any, Final, final

from matching.book.contract_book import ContractBook
from matching.book.event_sink import NO_END, EventSink
from matching.book.product_state import ProductState
from matching.model.orders import Order


class Job:
    def __init__(self, books: list[ContractBook], may_trade: bool) -> None:
        self.books: Final = books  # All that it keeps busy. They are of one product.
        self.book: Final = books[0]
        self.sink: Final = books[0].sink
        self.may_trade: Final = may_trade  # Or change a phase. Otherwise it only takes orders out.
        self.is_expiry = False
        self.number = 0
        self.time_ns = 0
        self.traders: list[str] = []  # Their requests wait for it, in whatever contract.

    def step(self) -> bool:
        """Work until the sink's room is spent, and say whether that was all."""
        raise NotImplementedError

    def begin(self, product: ProductState) -> bool:
        """As `step`, in the command that asks for it."""
        return self.step()

    def interrupt(self) -> None:
        """For a quarantine. One that may trade ends here; any other will begin afresh."""

    def terms(self) -> list[Any]:
        """What it was asked to do, for a snapshot."""
        return []

    def progress(self) -> list[Any]:
        return []

    def restore(self, progress: Any, orders: dict[int, Order]) -> None:
        return


@final
class Jobs:
    def __init__(self, sink: EventSink) -> None:
        self.pending: Final[dict[int, Job]] = {}  # By number, and so oldest first.
        self.parked: list[Job] = []  # Until their products are out of quarantine.
        self.last_number = 0
        self.last_before_roll = 0  # Jobs up to this number belong to an earlier trading day.
        self.stepped_ns = 0  # When one last had a step in its own right.
        self.trading = 0  # How many of those pending may trade.
        self._sink: Final = sink
        self._by_symbol: Final[dict[str, list[Job]]] = {}
        self.by_trader: Final[dict[str, dict[int, Job]]] = {}

    def start(self, product: ProductState, job: Job) -> None:
        """Do it now if its books are free and there is room, and otherwise queue it."""
        sink = self._sink
        if product.quarantined:  # It takes no steps.
            room, sink.room = sink.room, NO_END
            job.begin(product)
            sink.room = room
        elif any(book.is_busy for book in job.books) or not job.begin(product):
            self.queue(job)

    def queue(self, job: Job) -> None:
        self.last_number += 1
        job.number, job.time_ns = self.last_number, self._sink.time_ns
        self.add(job)

    def add(self, job: Job) -> None:
        """One that has its number and its time."""
        self.pending[job.number] = job
        self.trading += job.may_trade
        for book in job.books:
            book.is_busy = True
            self._by_symbol.setdefault(book.contract.symbol, []).append(job)
        for trader in job.traders:
            self.by_trader.setdefault(trader, {})[job.number] = job

    def remove(self, job: Job) -> None:
        del self.pending[job.number]
        self.trading -= job.may_trade
        for book in job.books:
            queue = self._by_symbol[book.contract.symbol]
            queue.remove(job)
            if not queue:
                del self._by_symbol[book.contract.symbol]
                book.is_busy = False
        for trader in job.traders:
            del self.by_trader[trader][job.number]
            if not self.by_trader[trader]:
                del self.by_trader[trader]

    def hold_trader(self, trader: str, since: int) -> None:
        """By each job that has been queued after the one with that number."""
        for number in range(since + 1, self.last_number + 1):
            job = self.pending[number]
            if trader not in job.traders:
                job.traders.append(trader)
                self.by_trader.setdefault(trader, {})[number] = job

    def of_book(self, symbol: str) -> list[Job]:
        return self._by_symbol.get(symbol, [])

    def holding(self, trader: str) -> Job | None:
        jobs = self.by_trader.get(trader)
        return None if jobs is None else jobs[min(jobs)]

    def oldest(self) -> Job | None:
        for job in self.pending.values():
            return job
        return None

    def oldest_in(self, symbols: list[str]) -> Job | None:
        numbers = [self._by_symbol[each][0].number for each in symbols if each in self._by_symbol]
        return self.pending[min(numbers)] if numbers else None

    def oldest_trading(self) -> Job | None:
        for job in self.pending.values():
            if job.may_trade:
                return job
        return None

    def next_towards(self, job: Job) -> Job:
        """The job itself if its turn has come, and otherwise one that is ahead of it."""
        for book in job.books:
            first = self._by_symbol[book.contract.symbol][0]
            if first is not job:
                return self.next_towards(first)
        return job

    def ready(self) -> list[Job]:
        """Those whose turn has come."""
        firsts = {queue[0].number: queue[0] for queue in self._by_symbol.values()}
        return [job for job in firsts.values() if self.next_towards(job) is job]
