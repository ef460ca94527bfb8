"""What the demo prints."""

import shlex
import sys
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from subprocess import Popen

from gateway.cli.demo.files import EXCHANGE_ID, GUEST_PASSWORD, GUESTS, OTHER_VERSIONS
from gateway.cli.demo.simulation import FEATURED
from zaraba import ExchangeProcess

_WELCOME = """\
zaraba is open, with simulated traders on it. Nothing is kept when it ends.

  Console        http://{admin}/#token={token}

  FIX 4.4        {fix}
  TargetCompID   {exchange_id}
  SenderCompID   {guests}
  Other versions {other_versions}
  Password       {password} (tag 554; in FIX 4.2, tag 96)
  QuickFIX       {settings}
  Admin API      http://{admin}, token {token}

{contracts}

Buy a lot, from another terminal:

{python} - <<'END'
from zaraba import Client
with Client("{fix}", "{guest}", password="{password}", reset=True) as client:
    book = client.snapshot("{symbol}").group(268)
    price = next(level[270] for level in book if level[269] == "1")
    client.order("{symbol}", "buy", 1, price)
    print(*client.sync(), sep="\\n")
END

See the book:

curl -H 'Authorization: Bearer {token}' http://{admin}/api/v1/books/{symbol}

Watch it all in the console: http://{admin}/#token={token}
Ctrl-C ends the demo.
"""


def welcome(exchange: ExchangeProcess, token: str, settings: Path) -> str:
    rows = [("Symbol", "Base price", "Lower limit", "Upper limit")] + [
        (listed["symbol"], listed["base_price"], listed["lower_limit"], listed["upper_limit"])
        for listed in exchange.admin("contracts")
    ]
    return _WELCOME.format(
        fix=exchange.fix_address,
        admin=exchange.admin_address,
        token=token,
        exchange_id=EXCHANGE_ID,
        guests=", ".join(GUESTS),
        other_versions=", ".join(f"{name} ({fix})" for name, fix in OTHER_VERSIONS.items()),
        guest=GUESTS[-1],  # The QuickFIX settings are for the first, which may be in use.
        password=GUEST_PASSWORD,
        settings=settings,
        python=shlex.quote(sys.executable),
        symbol=FEATURED,
        contracts="\n".join("  {!s:<15}{!s:>10}{!s:>14}{!s:>14}".format(*row) for row in rows),
    )


def cluster_advice(primary: ExchangeProcess, down_seconds: int) -> str:
    zaraba = shlex.quote(str(Path(sys.executable).with_name("zaraba")))
    return (
        f"This is a cluster. Kill any process below: it starts again after {down_seconds} s.\n"
        "Or hand over without a failure:\n\n"
        f"{zaraba} ctl --config {shlex.quote(str(primary.config))} switchover\n"
    )


def cluster(
    nodes: Mapping[str, ExchangeProcess],
    servers: Mapping[int, "Popen[bytes]"],
    primary: ExchangeProcess | None,
) -> str:
    lines = []
    for name, node in nodes.items():
        role = "primary" if node is primary else "standby" if primary else "no primary"
        place = f"pid {node.pid}, {role}, FIX {node.fix_address}, admin {node.admin_address}"
        lines.append(f"  {name:<8}{place if node.running else 'down'}")
    for number, server in servers.items():
        lines.append(f"  nats-{number}  {f'pid {server.pid}' if server.poll() is None else 'down'}")
    return "\n".join([*lines, ""])


def status(exchange: ExchangeProcess, seconds: float) -> str:
    listing = exchange.admin("contracts")
    last = next(listed["last_price"] for listed in listing if listed["symbol"] == FEATURED)
    halted = "".join(f"; {row['symbol']} halted" for row in listing if row["phase"] == "HALTED")
    return f"{_elapsed(seconds)}  {_totals(exchange)}; {FEATURED} {last or 'untraded'}{halted}"


def summary(exchange: ExchangeProcess, seconds: float) -> str:
    return f"Closed after {_elapsed(seconds)}: {_totals(exchange)}."


def _totals(exchange: ExchangeProcess) -> str:
    orders, trades, lots, rejects = (
        int(exchange.metric(f"zaraba_{name}_total"))
        for name in ("orders", "trades", "traded_lots", "rejects")
    )
    return f"{orders:,} orders, {trades:,} trades, {lots:,} lots, {rejects:,} rejects"


def _elapsed(seconds: float) -> timedelta:
    return timedelta(seconds=int(seconds))
