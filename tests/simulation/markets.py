"""The rulebooks that the simulator trades under."""

from dataclasses import dataclass
from datetime import time
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.config import load_config
from tests.support.exchange import write_config

RESET_TIME = time(16, 7)
TERMS = {
    "A": "",
    "B": "",
    "C": f'reset_time = "{RESET_TIME:%H:%M}"',
    "D": "cancel_on_disconnect = true",
}
MEMBERS = "".join(f'[[session]]\ncomp_id = "{name}"\n{terms}\n' for name, terms in TERMS.items())
START = "2026-09-01T09:30:00+09:00"


@dataclass(frozen=True)
class Market:
    prices: dict[str, str]  # The products to trade, and the price around which to trade each.
    far_ticks: int  # Far enough from that price to trip the breaker, if there is one.
    has_base_prices: bool = True


MARKETS = {
    "ose": Market({"GOLD": "20000", "SILVER": "100"}, far_ticks=60),
    "plain": Market({"AAPL": "100"}, far_ticks=20, has_base_prices=False),
}


@cache
def config_for(rulebook, unsent_bytes, start=START):
    market = MARKETS[rulebook]
    prices = market.prices if market.has_base_prices else {}
    # Steps so small that sweeps, auctions and cancels are often unfinished at a crash.
    limits = f"[limits]\nunsent_bytes = {unsent_bytes}\nstep_orders = 1"
    return load_market(rulebook, start, prices, MEMBERS, limits)


def load_market(rulebook, start, prices, members, more=""):
    """A `start` of None means the wall clock."""
    with TemporaryDirectory() as folder:
        return load_config(
            write_config(
                Path(folder),
                rulebook=rulebook,
                clock=start and f"start = {start}\nspeed = 1",
                base_prices="\n".join(f'{code} = "{price}"' for code, price in prices.items()),
                members=members,
                more=more,
            )
        )
