"""An engine with one trader, whose limits are checked but never reached."""

from datetime import datetime

from matching.engine import Engine, new_engine
from matching.model.reference_data import Account, OrderLimits, Participant, ReferenceData, Trader
from matching.rulebook.model import Rulebook

TRADER = "BROKER1"
TIME_NS = int(datetime.fromisoformat("2026-09-01T09:30:00+09:00").timestamp()) * 10**9


def bench_engine(rulebook: Rulebook, product: str, base_price: str | None = None) -> Engine:
    reference = ReferenceData(
        rulebook,
        participants=(Participant("B1"),),
        accounts=(Account("ACC1", "B1", position_limits={product: 10**12}),),
        traders=(Trader(TRADER, "B1", "ACC1"),),
        base_prices={} if base_price is None else {product: base_price},
        limits=OrderLimits(resting_orders=100_000_000, daily_ids=10**12),
    )
    return new_engine(reference, TIME_NS)
