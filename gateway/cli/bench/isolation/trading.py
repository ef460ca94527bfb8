"""Heavy jobs in a book. Each checks that it had every report that it was due."""

from collections.abc import Iterator
from functools import partial

from gateway.cli.bench.isolation.heavy_client import HeavyClient, expect_each, pump
from gateway.cli.bench.isolation.trial import BUY, SELL, SYMBOL, HeavyJob, Trial, catch_up
from gateway.cli.bench.measure import BenchError

FAK = "59=3|"
FOK = "59=4|"
SUBSCRIBE = f"V|262=m|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55={SYMBOL}|"
_ORDER_BYTES = 1000


def hung_reader(trial: Trial, orders: int) -> None:
    trial.start({"HUNG": {}})
    taker, hung = trial.client("A"), trial.client("HUNG")
    hung.expect("150=0", 1, [SUBSCRIBE, trial.order(SELL, lots=orders)])
    with trial.measured():
        for done in range(0, orders, 10):  # A few at a time, so that there are many turns.
            lots = min(10, orders - done)
            taker.expect("150=F", lots, [trial.order(BUY) for _ in range(lots)])
            if done >= orders * 0.9:
                hung.link.close()


def unfillable(trial: Trial, resting: int) -> None:
    trial.start()
    taker = trial.client("A")
    trial.rest(trial.client("B"), resting)
    taker.expect("150=0", 1, [trial.order(SELL, 20)])
    orders = max(resting // 100, 1)
    with trial.measured():
        requests = (trial.order(BUY, 20, resting + 1, FOK) for _ in range(orders))
        taker.expect("150=4", orders, requests)


def sweep(trial: Trial, resting: int, *, cluster: bool = False) -> None:
    trial.start(cluster=cluster)
    taker, owner = trial.client("A"), trial.client("B")
    owner.expect("150=0", 1, [trial.order(SELL, 100)])
    trial.rest(owner, resting)
    with trial.measured():
        _sweep(trial, taker, [owner], resting)
    owner.expect("39=0", 1, ["AF|584=left|585=7|"])  # Its other order still works.


def watched_sweep(trial: Trial, resting: int) -> None:
    copies = {f"COPY{number}": {"role": "drop-copy", "participant": "B"} for number in range(3)}
    feeds = {f"FEED{number}": {"role": "market-data"} for number in range(20)}
    trial.start(copies | feeds)
    taker, owner = trial.client("A"), trial.client("B")
    trial.rest(owner, resting)
    readers, subscribers = list(map(trial.client, copies)), list(map(trial.client, feeds))
    expect_each(subscribers, "35=W", 1, lambda _: [SUBSCRIBE])
    with trial.measured():
        _sweep(trial, taker, [owner, *readers], resting, subscribers)


def resend(trial: Trial, fills: int) -> None:
    trial.start()
    taker, owner = trial.client("A"), trial.client("B")
    trial.rest(owner, fills)
    _sweep(trial, taker, [owner], fills)
    with trial.measured():
        expect_each([taker, owner], "150=F", fills, lambda _: ["2|7=1|16=0|"])


def mass_cancel(trial: Trial, resting: int) -> None:
    trial.start()
    owner = trial.client("B")
    trial.rest(owner, resting, levels=500)
    with trial.measured():
        owner.expect("150=4", resting, ["q|11=all|530=7|60=NOW|"])


def small_mass_cancels(trial: Trial, resting: int) -> None:
    trial.start()
    owner = trial.client("B")
    trial.rest(owner, resting)
    requests = max(resting // 100, 1)
    with trial.measured():
        bids = (f"q|11=q{number}|530=1|55={SYMBOL}|54=1|60=NOW|" for number in range(requests))
        owner.expect("533=0", requests, bids)


def disconnect(trial: Trial, resting: int) -> None:
    trial.start()
    taker, owner = trial.client("A"), trial.client("B")
    trial.rest(owner, resting)
    with trial.measured():
        owner.link.close()
        trial.exchange.wait_for_event("cancel_on_disconnect")
        taker.expect("150=4", 1, [trial.order(BUY, 20, more=FAK)])


def opening_auction(trial: Trial, trades: int) -> None:
    trial.start(at="08:10")
    buyer, seller = trial.client("A"), trial.client("B")
    buyer.expect("150=0", trades, (trial.order(BUY, 20) for _ in range(trades)))
    trial.rest(seller, trades)
    fills = buyer.count("150=F")
    with trial.measured():
        trial.move_clock("08:45", [buyer, seller])
        pump([buyer, seller], lambda: fills.count >= trades)


def close(trial: Trial, resting: int) -> None:
    trial.start()
    owner = trial.client("B")
    trial.rest(owner, resting, levels=500)
    expiries = owner.count("150=C")
    with trial.measured():
        trial.move_clock("15:46", [owner])
        pump([owner], lambda: expiries.count >= resting)


def day_roll(trial: Trial, trades: int) -> None:
    trial.start()
    firms = trade_among_customers(trial, trades, accounts=max(trades // 10, 1))
    with trial.measured():
        for to in ("15:46", "16:46", "17:59", "18:00"):
            trial.move_clock(to, firms)
    if trial.exchange.admin("market-report/2026-09-01")["total"]["day"]["volume"] != trades:
        raise BenchError(f"the day's report does not have {trades} trades")


def unfilled(trial: Trial, orders: int) -> None:
    trial.start()
    client = trial.client("A")
    with trial.measured():
        client.expect("150=4", orders, (trial.order(BUY, more=FAK) for _ in range(orders)))


def floods(trial: Trial, orders: int) -> None:
    names = [f"FLOOD{number}" for number in range(min(200, orders))]
    trial.start({name: {} for name in names})
    clients, each = list(map(trial.client, names)), orders // len(names)

    def flood(_: HeavyClient) -> Iterator[str]:
        return (trial.order(BUY, more=FAK) for _ in range(each))

    with trial.measured():
        expect_each(clients, "150=4", each, flood)


def trade_among_customers(trial: Trial, trades: int, accounts: int) -> list[HeavyClient]:
    """A sells to the customers of B, in turn."""
    trial.import_accounts(accounts)
    seller, broker = trial.client("A"), trial.client("B")
    bids = (trial.order(BUY, more=f"1=C{number % accounts}|") for number in range(trades))
    broker.expect("150=0", trades, bids)
    fills = broker.count("150=F")
    seller.queue([trial.order(SELL, lots=trades)])
    pump([seller, broker], lambda: fills.count >= trades)
    catch_up([seller, broker])
    return [seller, broker]


def _sweep(
    trial: Trial,
    taker: HeavyClient,
    told: list[HeavyClient],
    lots: int,
    subscribers: list[HeavyClient] | None = None,
) -> None:
    subscribers = subscribers or []
    marks = [client.count("150=F") for client in (taker, *told)]
    marks += [subscriber.count("279=0\x01269=2") for subscriber in subscribers]
    taker.queue([trial.order(BUY, 20, lots, FAK)])
    pump([taker, *told, *subscribers], lambda: all(mark.count >= lots for mark in marks))


JOBS = [
    HeavyJob("hung-reader", "{size} fills and increments for a hung reader", 20_000, hung_reader),
    HeavyJob("fok", "A FoK that cannot fill for each 100 of {size} orders", 50_000, unfillable),
    HeavyJob("sweep", "One order sweeps {size}", 260_000, sweep, _ORDER_BYTES),
    HeavyJob(
        "cluster-sweep",
        "The same in a cluster: {size}",
        260_000,
        partial(sweep, cluster=True),
        _ORDER_BYTES,
    ),
    HeavyJob("watched-sweep", "A sweep of {size}, 20 feeds, 3 drop copies", 100_000, watched_sweep),
    HeavyJob("resend", "Both sides of a sweep of {size} ask for it again", 100_000, resend),
    HeavyJob("mass-cancel", "A mass cancel of {size}", 800_000, mass_cancel, _ORDER_BYTES),
    HeavyJob(
        "mass-cancels", "An empty mass cancel for each 100 of {size}", 50_000, small_mass_cancels
    ),
    HeavyJob("disconnect", "Cancel on disconnect of {size}", 100_000, disconnect),
    HeavyJob(
        "auction", "An opening auction of {size} trades", 100_000, opening_auction, may_refuse=True
    ),
    HeavyJob("close", "{size} orders expire at the close", 100_000, close, may_refuse=True),
    HeavyJob(
        "day-roll", "The roll and daily run after {size} trades", 100_000, day_roll, may_refuse=True
    ),
    HeavyJob("unfilled", "{size} FaK orders that do not trade", 500_000, unfilled, 200),
    HeavyJob("floods", "200 sessions send {size} orders at once", 100_000, floods),
]
