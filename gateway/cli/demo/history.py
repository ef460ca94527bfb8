"""What happens before the demo opens, so that no page of the console is empty."""

from datetime import datetime, timedelta

from gateway.cli.demo.simulation import Simulation
from zaraba import ExchangeProcess

_YESTERDAY_TURNS = 25
_TODAY_MINUTES = 18
_TURNS_A_MINUTE = 10
_NOVICE_EVERY_MINUTES = 3


def play_history(exchange: ExchangeProcess, simulation: Simulation) -> None:
    """Trade yesterday, where the clock starts, and through the last minutes to the present."""
    _trade(exchange, simulation, _YESTERDAY_TURNS)
    for minutes_ago in range(_TODAY_MINUTES, 0, -1):
        _move_clock(exchange, timedelta(minutes=minutes_ago))
        _trade(exchange, simulation, _TURNS_A_MINUTE)
        if minutes_ago % _NOVICE_EVERY_MINUTES == 0:
            simulation.novice_turn()
    _move_clock(exchange, timedelta(0))
    simulation.follow(exchange.admin("contracts"))
    _file_for_approval(exchange)


def _trade(exchange: ExchangeProcess, simulation: Simulation, turns: int) -> None:
    simulation.follow(exchange.admin("contracts"))
    for _ in range(turns):
        simulation.turn()


def _move_clock(exchange: ExchangeProcess, ago: timedelta) -> None:
    zone = datetime.fromisoformat(exchange.admin("status")["time"]).tzinfo
    to = (datetime.now(zone) - ago).isoformat()
    exchange.admin("clock", {"to": to, "reason": "The demo catches up with the present"})


def _file_for_approval(exchange: ExchangeProcess) -> None:
    *_, month = (listed for listed in exchange.admin("contracts") if listed["product"] == "GOLD")
    filing = {
        "participant": "NAKANO",
        "kind": "efp",
        "symbol": month["symbol"],
        "side": "buy",
        "lots": 10,
        "price": month["base_price"],
        "account": "TAKER1",
        "other_account": "MAKER3",
        "reason": "An exchange for physical, filed by telephone",
    }
    exchange.admin("off-book-trade", filing)
