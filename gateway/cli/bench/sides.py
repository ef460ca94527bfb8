"""The exchanges under test. Each trial gets a fresh one, in a process of its own."""

import select
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.cli.bench.measure import BenchError
from gateway.cli.bench.orders import BASE_PRICE, PRODUCT, customer_account
from gateway.cli.bench.wire import COMP_ID, EXCHANGE_ID, PASSWORD
from zaraba import AdminError, ExchangeError, ExchangeProcess, Sandbox

_READY_SECONDS = 30
_TIMEOUT_SECONDS = 300  # A slow restart is a figure to report, not a failure.

Serve = Callable[[Path], AbstractContextManager[str]]  # From an empty folder to a FIX address.


def sides(baseline: Path | None) -> dict[str, tuple[str, Serve]]:
    """Each one's title, and how to start it. The ratios compare "zaraba" with the rest."""
    found: dict[str, tuple[str, Serve]] = {
        "zaraba": ("zaraba", serve_zaraba),
        "zaraba_no_sync": ("zaraba, sync = false", partial(serve_zaraba, sync=False)),
    }
    if baseline is not None:
        serve = partial(_serve_baseline, baseline)
        found["baseline_file_store"] = "C++, FileStore", partial(serve, files=True)
        found["baseline_memory_store"] = "C++, MemoryStore", partial(serve, files=False)
    return found


@contextmanager
def exchange_in(
    folder: Path, *, customers: int = 0, roles: Mapping[str, str] | None = None, **journal: object
) -> Iterator[ExchangeProcess]:
    """A running zaraba, with a further session for each CompID in `roles`.

    `journal` has keys for that table. A failure in use is given the end of its log.
    """
    # A sandbox's clock stands still in the day session. The limits are checked but never reached.
    accounts = [{"id": "ACC1", "participant": "B1", "position_limits": {PRODUCT: 1_000_000_000}}]
    for number in range(customers):
        accounts.append({"id": customer_account(number), "participant": "B1", "kind": "customer"})
    roles = {COMP_ID: "trading", **(roles or {})}
    exchange = Sandbox(
        folder,
        base_prices={PRODUCT: str(BASE_PRICE)},
        sessions={comp_id: _session(role) for comp_id, role in roles.items()},
        tables={
            "exchange": {"comp_id": EXCHANGE_ID},
            "journal": {"sync": True, **journal},
            "admin": {"token": "bench"},
            "limits": {"resting_orders": 100_000_000},
            "participant": [{"id": "B1"}],
            "account": accounts,
        },
    )
    exchange.timeout = _TIMEOUT_SECONDS
    try:
        yield exchange.start()
    except (ExchangeError, AdminError) as error:
        raise BenchError(str(error)) from None
    except BenchError as error:
        exchange.kill()
        raise BenchError("\n".join([f"{error}. Its log ends:", *exchange.log[-10:]])) from None
    finally:
        if exchange.running:
            exchange.kill()  # The journal is about to be deleted, so a closing snapshot is no use.


def _session(role: str) -> dict[str, str | None]:
    account = "ACC1" if role == "trading" else None
    return {"role": role, "participant": "B1", "account": account, "password": PASSWORD}


@contextmanager
def fresh_exchange(folder: Path, customers: int = 0) -> Iterator[ExchangeProcess]:
    """For a measure that follows one exchange from start to finish."""
    with (
        TemporaryDirectory(dir=folder) as fresh,
        exchange_in(Path(fresh), customers=customers) as exchange,
    ):
        yield exchange


@contextmanager
def serve_zaraba(folder: Path, *, sync: bool = True) -> Iterator[str]:
    with exchange_in(folder, sync=sync) as exchange:
        yield exchange.fix_address


@contextmanager
def _serve_baseline(program: Path, folder: Path, *, files: bool) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    dictionary = Path(sys.prefix, "share", "quickfix", "FIX44.xml")
    command = [str(program), str(port), str(dictionary), *([str(folder)] if files else [])]
    try:
        # It serves until its input closes, so it cannot outlive this process.
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    except OSError as error:
        raise BenchError(f"cannot run {program}: {error.strerror}") from None
    with child:
        try:
            assert child.stdout is not None
            readable, _, _ = select.select([child.stdout], [], [], _READY_SECONDS)
            if not readable or child.stdout.readline().strip() != b"ready":
                raise BenchError(f"{program} did not print 'ready'; see docs/performance.md")
            yield f"127.0.0.1:{port}"
        finally:
            child.kill()
