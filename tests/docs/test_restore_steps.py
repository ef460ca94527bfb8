"""The manual's steps for a restore, run as they are written, with stock QuickFIX as the broker."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

from tests.gateway.fix.once.test_stock_broker import RESTING, Market, lots_at
from tests.support.cluster import until
from zaraba import Client

PAGE = (Path(__file__).parents[2] / "docs/operations.md").read_text()
SECTION = PAGE.partition("## Backup and restore\n")[2].partition("\n## ")[0]
BLOCKS = [dedent(block) for block in re.findall(r"(?s)```sh\n(.*?) *```", SECTION)]


def run(block, folder, *more):
    script = block.replace("/var/backups/zaraba", str(folder / "backups")).strip()
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", " ".join([script, *more])],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_after_the_steps_no_order_fills_twice_and_no_id_is_given_twice(tmp_path):
    back_up, put_in_place, status, sessions, positions, end_doubt = BLOCKS
    market = Market(tmp_path, knows_admin_port=True)
    broker, exchange = market.broker, market.exchange

    def unreconciled():
        rows = json.loads(run(sessions, tmp_path, "--format json"))
        return {row["session"] for row in rows if row["must_reconcile"]}

    with exchange:
        with broker.running():
            broker.wait_for_logon()
            broker.buy("resting", 10, 19990)
            broker.buy("unfilled", 1, 19980)
            broker.wait_for({11: "unfilled", 150: "0"})
            market.sell(2, 19990)
            stands = broker.wait_for(RESTING | {14: "2"})
            market.sell(3, 20100)  # Its broker will not be back in time.
            digest = re.search(r"\b[0-9a-f]{16,}\b", run(back_up, tmp_path))[0]
            market.sell(8, 19990)
            lost = broker.wait_for(RESTING | {39: "2"})
        exchange.stop()

        assert digest in run(put_in_place, tmp_path)
        exchange.start()
        assert "history" in run(status, tmp_path)
        assert {"BROKER1", "OTHER"} <= unreconciled()

        with broker.running():
            broker.wait_until_told_to_reset()
        broker.set(ResetOnLogon="Y")
        with broker.running():
            news = broker.wait_for({148: "Reconcile your orders and trades"})
            ids = re.search(r"ExecIDs up to (\d+) stand, and trade ids up to (\d+)", str(news))
            assert int(stands[17]) <= int(ids[1]) < int(lost[17])
            assert int(stands[527]) == int(ids[2]) < int(lost[527])
            broker.wait_for({584: "restore", 912: "Y"})
            listed = {each[11]: each[151] for each in broker.having({584: "restore"})}
            assert listed == {"resting": "8", "unfilled": "1"}
            until(lambda: "BROKER1" not in unreconciled())

            assert "GOLDR" in run(positions, tmp_path)
            run(end_doubt, tmp_path)
            broker.wait_for({11: "resting", 150: "4"})  # Its engine has done nothing about it.
            broker.buy("again", 1, 19980)
            broker.wait_for({11: "again", 150: "0"})
            exchange.admin("clock", {"to": "2026-09-01T09:31:00+09:00"})
            assert (lots_at(exchange, "bids"), lots_at(exchange, "asks")) == (1, 0)

            with Client(exchange.fix_address, "OTHER", reset=True) as other:
                assert "reconcile" in other.wait("8", {150: "4"})[58]
                other.order("GOLDR", "sell", 9, "19980")
                broker.wait_for({11: "again", 39: "2"})
    fills = [fill for fill in broker.having({150: "F"}) if fill.get(97) != "Y"]
    assert [(fill[11], fill[32]) for fill in fills] == [
        ("resting", "2"),
        ("resting", "8"),
        ("again", "1"),
    ]
    assert len({fill[17] for fill in fills}) == len({fill[527] for fill in fills}) == 3
