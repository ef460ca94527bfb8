"""The demo from start to finish."""

import math
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from gateway.cli.demo import screen
from gateway.cli.demo.files import EXCHANGE_ID, Secrets, write_client_settings, write_config
from gateway.cli.demo.history import play_history
from gateway.cli.demo.simulation import TRADERS, Simulation
from zaraba import AdminError, Client, ExchangeError, ExchangeProcess

TURN_SECONDS = 0.1
_LISTING_SECONDS = 1
_NOVICE_SECONDS = 7
_STATUS_SECONDS = 10


def run_demo(seconds: float | None, seed: int, fix_port: int, admin_port: int) -> None:
    """Run until the time is up or a signal comes. Raises ExchangeError if the exchange fails."""
    with interruptions() as interrupted, ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="zaraba-demo-")))
        keys = Secrets()
        yesterday = datetime.now(UTC) - timedelta(days=1)
        config = write_config(folder, yesterday, keys, fix_port, admin_port)
        exchange = stack.enter_context(ExchangeProcess(config, token=keys.token))
        try:
            with traders(exchange, keys.trader_password) as clients:
                simulation = Simulation(clients, seed)
                play_history(exchange, simulation)
                settings = write_client_settings(folder, exchange.fix_address)
                print(screen.welcome(exchange, keys.token, settings), flush=True)
                elapsed = _trade(exchange, simulation, seconds, interrupted)
            print(screen.summary(exchange, elapsed), flush=True)
        except BrokenPipeError:
            raise  # Whoever read our output has gone; the exchange is not at fault.
        except (OSError, AdminError) as error:
            raise _failure(exchange, f"the exchange stopped answering ({error})") from None
        if code := exchange.stop():
            raise _failure(exchange, f"the exchange exited with code {code}")


def _trade(
    exchange: ExchangeProcess,
    simulation: Simulation,
    seconds: float | None,
    interrupted: Callable[[], bool],
) -> float:
    """Give the traders their turns, and return for how long."""
    started, limit = time.monotonic(), math.inf if seconds is None else seconds
    listed_at = reported_at = novice_at = 0.0
    while (elapsed := time.monotonic() - started) < limit and not interrupted():
        if elapsed - listed_at >= _LISTING_SECONDS:
            simulation.readmit(exchange.admin("sessions"))
            simulation.follow(exchange.admin("contracts"))
            listed_at = elapsed
        if elapsed - reported_at >= _STATUS_SECONDS:
            print(screen.status(exchange, elapsed), flush=True)
            reported_at = elapsed - elapsed % _STATUS_SECONDS
        if elapsed - novice_at >= _NOVICE_SECONDS:
            simulation.novice_turn()
            novice_at = elapsed
        simulation.turn()
        time.sleep(TURN_SECONDS)
    return elapsed


@contextmanager
def traders(exchange: ExchangeProcess, password: str) -> Iterator[dict[str, Client]]:
    # With no heartbeats, the sessions outlast a Ctrl-Z or a laptop's sleep.
    client = partial(Client, password=password, target=EXCHANGE_ID, heartbeat=0)
    with ExitStack() as stack:
        yield {name: stack.enter_context(client(exchange.fix_address, name)) for name in TRADERS}


@contextmanager
def interruptions() -> Iterator[Callable[[], bool]]:
    """Note the signals that end the demo, so that it stops between turns and cleans up."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda caught, _: received.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # As by nohup.
    }
    try:
        yield lambda: bool(received)
    finally:
        for number, action in before.items():
            signal.signal(number, action)


def _failure(exchange: ExchangeProcess, what: str) -> ExchangeError:
    exchange.kill()
    return ExchangeError("\n".join([f"{what}. Its log ends:", *exchange.log[-20:]]))
