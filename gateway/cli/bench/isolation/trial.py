"""One heavy job on a fresh exchange: what sets it up, and what is read while it runs."""

import re
import shutil
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Final

from gateway.cli.bench.folders import log_end
from gateway.cli.bench.isolation import neighbour
from gateway.cli.bench.isolation.heavy_client import STALL_SECONDS, HeavyClient, pump
from gateway.cli.bench.measure import BenchError, resident_bytes
from gateway.replication.local_nats import LocalNats
from gateway.system.shipped import shipped
from zaraba import AdminError, ExchangeError, ExchangeProcess, Sandbox

SYMBOL: Final = "GOLD-202610"
BASE_PRICE: Final = 1_000_000  # So high that the price limits hold 100,000 levels.
BUY: Final = 1
SELL: Final = 2
TOKEN: Final = "the-operator-of-the-benchmark"
READER_TOKEN: Final = "a-reader-of-the-benchmark"
_UNLIMITED: Final = 100_000_000


@dataclass(frozen=True)
class JobFigures:
    size: int
    seconds: float
    journal_bytes: int
    memory_bytes: int  # The growth of the resident set.
    waits: neighbour.Waits
    worst_read_ms: float = 0  # Of the admin API, for a job that times those too.


@dataclass(frozen=True)
class HeavyJob:
    name: str
    title: str  # {size} is filled in.
    size: int
    run: Callable[["Trial", int], None]
    bytes_a_unit: int = 0  # Roughly the memory that it needs, if that is much.
    may_refuse: bool = False  # The market shuts, or the exchange is short of something.
    is_paused: bool = False  # The exchange is stopped on purpose, so only its own time is judged.


@dataclass
class Trial:
    folder: Path
    size: int
    stack: ExitStack
    exchange: ExchangeProcess = field(init=False)
    outcome: JobFigures = field(init=False)
    worst_read_ms: float = 0
    _ids: Iterator[int] = field(default_factory=count)

    def start(
        self,
        sessions: Mapping[str, Mapping[str, object]] | None = None,
        *,
        at: str = "09:30",
        shell: str = "",
        whole_book: bool = False,
        cluster: bool = False,
    ) -> None:
        """Firms A and B trade, beside any `sessions`. `shell` is run first, in the same process."""
        journal: dict[str, object] = {"sync": True}
        if cluster:
            nats = self.stack.enter_context(LocalNats(self.folder / "nats"))
            journal |= {"nats": nats.urls, "stream": "BENCH"}
        rules = shipped("rulebooks/ose.toml").read_text()
        rulebook = self.folder / "rulebook.toml"
        rulebook.write_text(re.sub(r"(?m)^depth_levels.*", "", rules) if whole_book else rules)
        armed = {"cancel_on_disconnect": True}
        config = Sandbox(
            self.folder,
            rulebook=rulebook,
            start=f"2026-09-01T{at}:00+09:00",
            base_prices={"GOLD": str(BASE_PRICE)},
            sessions={"A": {}, "B": armed, neighbour.COMP_ID: armed, **(sessions or {})},
            tables={
                "journal": journal,
                "admin": {"token": TOKEN},
                "operator": [{"name": "reader", "token": READER_TOKEN}],
                "limits": {"resting_orders": _UNLIMITED, "order_lots": _UNLIMITED},
                "account": [{"id": "A", "self_trade_prevention": True}],
            },
        ).config
        script = shutil.which("zaraba", path=Path(sys.executable).parent) or "zaraba"
        command = ["bash", "-c", f'{shell}; exec "$0" "$@"', script] if shell else None
        self.exchange = ExchangeProcess(config, command=command, timeout=STALL_SECONDS).start()
        self.stack.callback(self.exchange.kill)  # A closing snapshot would be no use.

    def client(self, comp_id: str) -> HeavyClient:
        client = HeavyClient(self.exchange.fix_address, comp_id)
        self.stack.callback(client.link.close)
        client.log_on()
        return client

    def order(self, side: int, away: int = 0, lots: int = 1, more: str = "") -> str:
        """A limit order, priced `away` from the base price."""
        terms = f"55={SYMBOL}|54={side}|38={lots}|40=2|44={BASE_PRICE + away}|"
        return f"D|11=o{next(self._ids)}|{terms}60=NOW|{more}"

    def rest(self, client: HeavyClient, orders: int, levels: int = 20, side: int = SELL) -> None:
        """One-lot orders, at prices that go outwards from the base price."""
        sign = 1 if side == SELL else -1
        prices = (sign * (1 + number % levels) for number in range(orders))
        client.expect("150=0", orders, (self.order(side, away) for away in prices))

    def request(self, path: str, body: bytes | None = None, token: str = TOKEN) -> int:
        """Call the admin API, and give the length of its answer."""
        url = f"http://{self.exchange.admin_address}/api/v1/{path}"
        call = urllib.request.Request(url, body, {"Authorization": f"Bearer {token}"})
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(call, timeout=STALL_SECONDS) as answer:
            return sum(map(len, iter(lambda: answer.read(1 << 20), b"")))

    def import_accounts(self, accounts: int) -> None:
        """Customers C0, C1 and so on, of firm B."""
        rows = b"".join([b"C%d,B,customer\n" % number for number in range(accounts)])
        self.request("imports/accounts", b"id,participant,kind\n" + rows)

    def move_clock(self, to: str, readers: list[HeavyClient]) -> None:
        """The clients read all that it brings."""
        with ThreadPoolExecutor(1) as operator:
            moved = operator.submit(
                self.exchange.admin, "clock", {"to": f"2026-09-01T{to}:00+09:00"}
            )
            while not moved.done():
                catch_up(readers)
            moved.result()
        catch_up(readers)

    @contextmanager
    def measured(self) -> Iterator[None]:
        exchange, data = self.exchange, self.folder / "data"
        with neighbour.neighbour(exchange.fix_address, exchange.pid, BASE_PRICE) as waits:
            written, resident = log_end(data), resident_bytes(exchange.pid) or 0
            started = time.perf_counter()
            yield
            seconds = time.perf_counter() - started
            written, resident = (
                log_end(data) - written,
                (resident_bytes(exchange.pid) or 0) - resident,
            )
        self.outcome = JobFigures(self.size, seconds, written, resident, waits, self.worst_read_ms)


def catch_up(clients: list[HeavyClient]) -> None:
    """Read on until each has the answer to a TestRequest."""
    marks = [client.count("112=end") for client in clients]
    for client in clients:
        client.queue(["1|112=end|"])
    pump(clients, lambda: all(mark.count for mark in marks))


def run_job(job: HeavyJob, size: int, folder: Path) -> JobFigures:
    with ExitStack() as stack:
        trial = Trial(folder, size, stack)
        try:
            job.run(trial, size)
        except (BenchError, ExchangeError, AdminError, OSError) as error:
            log = trial.exchange.log[-5:] if hasattr(trial, "exchange") else []
            raise BenchError("\n".join([f"{job.name}: {error}. The log ends:", *log])) from None
    return trial.outcome
