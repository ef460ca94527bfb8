"""Sample data folders for each version of the journal's format.

`python -m tests.support.format_samples` writes the current version's, if it has none.
"""

import json
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from gateway.journal.envelope import FORMAT_VERSION
from tests.support.exchange import GOLD, write_config
from tests.support.raw_client import RawClient, order, utc
from tests.support.resends import reports_until_quiet
from zaraba import ExchangeProcess

SAMPLES = Path(__file__).parents[1] / "gateway" / "journal" / "formats"
ENDINGS = ("stopped", "killed")
ROUTES = ("digest", "positions", f"books/{GOLD}")
RULEBOOK = """\
name = "sample"
timezone = "Asia/Tokyo"

[[timetable.standard]]
day = { pre_open = "08:00", open = "08:45", pre_close = "15:40", close = "15:45" }
night = { pre_open = "16:45", open = "17:00", pre_close = "05:55", close = "06:00" }

[protection.gold]
limit_percents = [5]
breaker = { opening = 120, continuous = 40, closing = 80, halt_seconds = 30 }

[date.month-end]
day = "last"

[[product]]
code = "GOLD"
tick = "1"
timetable = "standard"
protection = "gold"
months = { cycle = "even", count = 1, last_trading_day = { date = "month-end" } }
"""


def write():
    # Imported late, since the tests that open the samples have no need of the simulator.
    from tests.support.history_samples import write_histories

    folder = SAMPLES / f"v{FORMAT_VERSION}"
    if folder.exists():
        sys.exit(f"{folder} is there already, and a released version's samples never change")
    with tempfile.TemporaryDirectory() as scratch:
        for ending in ENDINGS:
            _write_sample(Path(scratch, ending), ending)
        write_histories(Path(scratch))
        shutil.copytree(scratch, folder, ignore=shutil.ignore_patterns("lock"))


def _write_sample(folder, ending):
    folder.mkdir()
    (folder / "rulebook.toml").write_text(RULEBOOK)
    clock = "start = 2026-09-01T08:30:00+09:00\nspeed = 0"
    config = write_config(folder, rulebook="rulebook.toml", clock=clock)
    with ExchangeProcess(config) as exchange, ExitStack() as stack:
        clients = [stack.enter_context(RawClient(exchange.fix_address, name)) for name in "AB"]
        reports = {client.comp_id: [] for client in clients}
        last_numbers = {}

        def listen(*speakers):
            for client in (*speakers, *clients):
                more, last_numbers[client.comp_id] = reports_until_quiet(client)
                reports[client.comp_id] += more

        for client in clients:
            client.log_on(heartbeat=600)
        _trade(exchange, *clients, listen)
        received = "\n".join(reports["A"])
        missing = [kind for kind in "0F458C" if f"|150={kind}|" not in received]
        assert not missing, f"the sample no longer has reports of type {missing}:\n{received}"
        expected = {"admin": {route: exchange.admin(route) for route in ROUTES}, "sessions": {}}
        for client in clients:
            expected["sessions"][client.comp_id] = {
                "next_in": client.next_out,
                "next_out": last_numbers[client.comp_id] + 1,
                "reports": reports[client.comp_id],
            }
            client.hang_up()
        code = exchange.kill() if ending == "killed" else exchange.stop()
        assert code == (-9 if ending == "killed" else 0), exchange.log
    if ending == "killed":  # A later snapshot may or may not have beaten the kill.
        for later in sorted(folder.glob("data/snapshots/*"))[1:]:
            later.unlink()
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


def _trade(exchange, a, b, listen):
    def send(client, kind, body):
        client.send(kind, body)
        listen(client)

    def move_clock(to):
        exchange.admin("clock", {"to": f"2026-09-{to}:00+09:00"})
        listen()

    send(a, "D", order("early-a", lots=2))  # Before the open.
    send(b, "D", order("early-b", side="2"))
    move_clock("01T09:00")
    send(a, "D", order("a1", lots=5))
    send(b, "D", order("b1", side="2", lots=2))
    move_clock("01T17:10")  # An expiry, and a new trading day.
    exchange.wait_for_event("snapshot_taken")

    # The killed folder has to replay all of this.
    send(a, "D", order("a2", lots=4, price=20060))
    send(b, "D", order("b2", side="2", price=20060))  # It trips the breaker.
    assert exchange.metric("zaraba_halts_total"), "the sample no longer has a halt"
    move_clock("02T09:00")  # The auction that ends the halt, and the night's expiry.
    send(a, "D", order("a3", lots=6, price=20030))
    send(a, "D", order("a4", price=19990))
    send(a, "G", "41=a3|" + order("a5", lots=5, price=20030))
    send(a, "F", f"11=a6|41=a4|55={GOLD}|54=1|60={utc()}|")
    send(a, "D", order("a7", price=1))
    send(b, "D", order("b3", side="2", lots=2, price=20030))
    send(b, "D", order("b4", side="2", lots=3, price=20050))


if __name__ == "__main__":
    write()
