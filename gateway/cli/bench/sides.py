"""The exchanges under test. Each trial gets a fresh one, in a process of its own."""

import select
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gateway.cli.bench.measure import BenchError
from gateway.cli.bench.orders import BASE_PRICE, PRODUCT, customer_account
from gateway.cli.bench.wire import COMP_ID, EXCHANGE_ID, PASSWORD
from zaraba import AdminError, ExchangeError, ExchangeProcess

_READY_SECONDS = 30
_PATIENCE_SECONDS = 300  # A slow restart is a figure to report, not a failure.

# The clock stands still in the day session. The limits are checked but never reached.
_CONFIG = """\
[exchange]
rulebook = "ose"
comp_id = "{exchange_id}"

[journal]
sync = {sync}
{snapshot_size}
{journal}

[clock]
start = 2026-09-01T09:30:00+09:00
speed = 0

[fix]
listen = "127.0.0.1:0"

[admin]
listen = "127.0.0.1:0"
token = "bench"

[limits]
resting_orders = 100_000_000

[base_prices]
{product} = "{base_price}"

[[participant]]
id = "B1"

[[account]]
id = "ACC1"
participant = "B1"
position_limits = {{ {product} = 1_000_000_000 }}

[[session]]
comp_id = "{comp_id}"
participant = "B1"
account = "ACC1"
password = "{password}"
"""
_CUSTOMER = """
[[account]]
id = "{}"
participant = "B1"
kind = "customer"
"""
_SESSION = """
[[session]]
comp_id = "{comp_id}"
role = "{role}"
participant = "B1"
password = "{password}"
"""


@dataclass(frozen=True)
class Contender:
    key: str
    title: str
    serve: Callable[[Path], AbstractContextManager[str]]  # From an empty folder to a FIX address.


def sides(baseline: Path | None) -> list[Contender]:
    """What to measure. The first is zaraba as shipped, which the ratios compare with the rest."""
    ours = [
        Contender("zaraba", "zaraba", partial(_zaraba, sync=True)),
        Contender("zaraba_no_sync", "zaraba, sync = false", partial(_zaraba, sync=False)),
    ]
    if baseline is None:
        return ours
    return [
        *ours,
        Contender(
            "baseline_file_store", "C++, FileStore", partial(_baseline, baseline, files=True)
        ),
        Contender(
            "baseline_memory_store", "C++, MemoryStore", partial(_baseline, baseline, files=False)
        ),
    ]


@contextmanager
def exchange_in(
    folder: Path,
    *,
    sync: bool = True,
    customers: int = 0,
    roles: Mapping[str, str] | None = None,
    snapshot_bytes: int | None = None,
    journal: str = "",
) -> Iterator[ExchangeProcess]:
    """A running zaraba, with a further session for each CompID in `roles`.

    `journal` has more keys for that table. A failure in use is given the end of its log.
    """
    config = folder / "exchange.toml"
    config.write_text(
        _CONFIG.format(
            exchange_id=EXCHANGE_ID,
            sync=str(sync).lower(),
            snapshot_size=f"snapshot_bytes = {snapshot_bytes}" if snapshot_bytes else "",
            journal=journal,
            product=PRODUCT,
            base_price=BASE_PRICE,
            comp_id=COMP_ID,
            password=PASSWORD,
        )
        + "".join(_CUSTOMER.format(customer_account(number)) for number in range(customers))
        + "".join(_session(comp_id, role) for comp_id, role in (roles or {}).items())
    )
    exchange = ExchangeProcess(config, timeout=_PATIENCE_SECONDS)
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


def _session(comp_id: str, role: str) -> str:
    account = 'account = "ACC1"\n' if role == "trading" else ""
    return _SESSION.format(comp_id=comp_id, role=role, password=PASSWORD) + account


@contextmanager
def _zaraba(folder: Path, *, sync: bool) -> Iterator[str]:
    with exchange_in(folder, sync=sync) as exchange:
        yield exchange.fix_address


@contextmanager
def _baseline(program: Path, folder: Path, *, files: bool) -> Iterator[str]:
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
            spoke, _, _ = select.select([child.stdout], [], [], _READY_SECONDS)
            if not spoke or child.stdout.readline().strip() != b"ready":
                raise BenchError(f"{program} did not print 'ready'; see docs/performance.md")
            yield f"127.0.0.1:{port}"
        finally:
            child.kill()
