"""Heavy requests that change no book: over FIX, and of the admin API."""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import combinations, islice, product
from urllib.error import HTTPError

from gateway.cli.bench.isolation.heavy_client import HeavyClient, expect_each, pump
from gateway.cli.bench.isolation.trading import trade_among_customers
from gateway.cli.bench.isolation.trial import (
    BASE_PRICE,
    BUY,
    READER_TOKEN,
    SELL,
    SYMBOL,
    HeavyJob,
    Trial,
    catch_up,
)
from gateway.cli.bench.measure import BenchError

_SUBSCRIPTIONS_A_SESSION = 900
_ACCOUNT_BYTES = 4000
_MOVES = 100
_READ_SECONDS = 0.1
_TABLES = ("positions", "trades")


def indicative(trial: Trial, subscriptions: int) -> None:
    sessions = math.ceil(subscriptions / _SUBSCRIPTIONS_A_SESSION)
    names = [f"FEED{number}" for number in range(sessions)]
    trial.start({name: {"role": "market-data"} for name in names}, at="08:10")
    trader, levels = trial.client("B"), subscriptions * 20 // 9
    crossed = (trial.order(side, n - levels // 2) for n in range(levels) for side in (BUY, SELL))
    trader.expect("150=0", 2 * levels, crossed)
    feeds, each = list(map(trial.client, names)), subscriptions // sessions
    others = [kinds for count in range(5) for kinds in combinations("0125678BC", count)]
    requests = [
        f"V|262=m{number}|263=1|264={depth}|265={number % 2}|267={len(kinds) + 1}|269=4|"
        + "".join([f"269={kind}|" for kind in kinds])
        + f"146=1|55={SYMBOL}|"
        for number, (kinds, depth) in enumerate(islice(product(others, range(1, 11)), each))
    ]
    with trial.measured():
        expect_each(feeds, "35=W", each, lambda _: requests)
        for _ in range(_MOVES):
            _enter(trader, trial.order(BUY, levels // 2, lots=3), feeds)
        catch_up(feeds)


def whole_book(trial: Trial, levels: int) -> None:
    trial.start({"FEED": {"role": "market-data"}}, whole_book=True)
    trader, feed = trial.client("B"), trial.client("FEED")
    for side in (BUY, SELL):
        trial.rest(trader, levels, levels, side)
    request = f"263=0|264=0|267=2|269=0|269=1|146=1|55={SYMBOL}|"
    with trial.measured():
        feed.expect(f"268={2 * levels}", 50, (f"V|262=m{n}|{request}" for n in range(50)))


def definitions(trial: Trial, requests: int) -> None:
    trial.start({"FEED": {"role": "market-data"}})
    feed = trial.client("FEED")
    spreads = len(trial.exchange.admin("spreads"))
    with trial.measured():
        asked = (f"c|320=q{number}|321=3|167=MLEG|" for number in range(requests))
        feed.expect("35=d", requests * spreads, asked)


def mass_status(trial: Trial, resting: int) -> None:
    trial.start()
    owner = trial.client("B")
    trial.rest(owner, resting)
    with trial.measured():
        owner.expect("150=I", 3 * resting, (f"AF|584=s{n}|585=7|" for n in range(3)))


def positions(trial: Trial, accounts: int) -> None:
    firm, requests = _beside_many_accounts(trial, accounts)
    terms = "724=0|1=*|581=1|55=GOLD-202702|715=20260901|60=NOW|"
    with trial.measured():
        firm.expect("35=AO", requests, (f"AN|710=p{n}|{terms}" for n in range(requests)))


def refused_filings(trial: Trial, accounts: int) -> None:
    firm, requests = _beside_many_accounts(trial, accounts)
    lots = f"715=20260901|1=B|581=3|55={SYMBOL}|60=NOW|702=1|703=PA|704=2|705=2|"
    trade = f"570=N|55={SYMBOL}|32=1|31={2 * BASE_PRICE}|75=20260901|60=NOW|552=1|54=1|37=NONE|"
    party = "453=1|448=A|447=D|452=17|"
    with trial.measured():
        firm.expect("722=2", requests, (f"AL|710=c{n}|709=3|712=1|{lots}" for n in range(requests)))
        firm.expect(
            "939=1", requests, (f"AE|571=t{n}|828=1|{trade}{party}" for n in range(requests))
        )


def clearing_lists(trial: Trial, trades: int) -> None:
    trial.start()
    accounts = max(trades // 10, 1)
    _, broker = trade_among_customers(trial, trades, accounts)
    with trial.measured():
        broker.expect("35=AE", trades, ["AD|568=t|569=0|"])
        broker.expect("35=AP", accounts, ["AN|710=p|724=0|1=*|581=1|715=20260901|60=NOW|"])


def import_accounts(trial: Trial, accounts: int) -> None:
    trial.start()
    with trial.measured(), ThreadPoolExecutor(1) as operator:
        importing = operator.submit(trial.import_accounts, accounts)
        while True:
            started = time.perf_counter()
            trial.request("status", token=READER_TOKEN)
            trial.worst_read_ms = max(trial.worst_read_ms, (time.perf_counter() - started) * 1000)
            if wait([importing], _READ_SECONDS).done:
                break
        importing.result()
    trial.request(f"accounts/C{accounts - 1}")


def admin_reads(trial: Trial, rows: int) -> None:
    """Every GET route, as JSON and as CSV, four at a time, on the day after a daily run."""
    trial.start()
    firms = trade_among_customers(trial, rows, accounts=rows)
    trial.move_clock("18:01", firms)
    trial.rest(firms[1], rows, levels=min(rows, 20_000))
    names = {"symbol": SYMBOL, "day": "2026-09-01", "participant": "B", "id": "B"}
    paths = set()
    for path, methods in trial.exchange.admin("/openapi.json")["paths"].items():
        if path.startswith("/api/v1/") and "get" in methods:
            filled = {path.removeprefix("/api/v1/").format(**names, table=t) for t in _TABLES}
            has_csv = any(each["name"] == "format" for each in methods["get"].get("parameters", ()))
            paths |= filled | {f"{each}?format=csv" for each in filled if has_csv}
    answered = []

    def read(path: str) -> None:
        with suppress(HTTPError):  # A few have nothing to give, or need more than a path.
            answered.append(trial.request(path, token=READER_TOKEN))

    with trial.measured(), ThreadPoolExecutor(4) as readers:
        list(readers.map(read, sorted(paths)))
    if len(answered) < 0.9 * len(paths):
        raise BenchError(f"only {len(answered)} of {len(paths)} routes were answered")


def _enter(trader: HeavyClient, order: str, readers: list[HeavyClient]) -> None:
    acks = trader.count("150=0")
    trader.queue([order])
    pump([trader, *readers], lambda: acks.count > 0)


def _beside_many_accounts(trial: Trial, accounts: int) -> tuple[HeavyClient, int]:
    """The firm that has them all, and how many requests it is to make."""
    trial.start()
    _, firm = trade_among_customers(trial, max(accounts // 10, 1), accounts)
    return firm, max(accounts // 200, 1)


JOBS = [
    HeavyJob("indicative", "{size} subscriptions to the indicative price", 900, indicative),
    HeavyJob("whole-book", "50 snapshots of {size} levels a side", 4_000, whole_book),
    HeavyJob("definitions", "{size} requests for every spread's definition", 500, definitions),
    HeavyJob("mass-status", "Three mass status requests on {size} orders", 100_000, mass_status),
    HeavyJob(
        "positions",
        "A position request for each 200 of {size} accounts",
        100_000,
        positions,
        _ACCOUNT_BYTES,
    ),
    HeavyJob(
        "filings",
        "A refused filing for each 100 of {size} accounts",
        100_000,
        refused_filings,
        _ACCOUNT_BYTES,
    ),
    HeavyJob(
        "clearing-lists", "A firm asks for {size} trades, and positions", 100_000, clearing_lists
    ),
    HeavyJob("import", "An import of {size} accounts", 100_000, import_accounts, _ACCOUNT_BYTES),
    HeavyJob("admin-reads", "Every read: {size} orders, trades and accounts", 20_000, admin_reads),
]
