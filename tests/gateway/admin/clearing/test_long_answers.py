"""Tables too long for one chunk or one page."""

from pathlib import Path

import pytest

from gateway.cli.ctl.http_call import Unanswered
from tests.gateway.admin.clearing.shell import Shell, cells, firm
from tests.support.exchange import GOLD, client_of, write_config
from tests.support.forked_exchange import ForkedExchange

DAY, TRADES = "2026-09-01", 1100
EVERY_SIDE = [f"{number} {side}" for number in range(1, TRADES + 2) for side in ("buy", "sell")]


def paged(shell, line):
    rows, after = [], ""
    while after is not None:
        page = shell(f"{line} --limit 777 --after={after}")
        assert len(page["rows"]) == 777 or page["next_after"] is None
        rows, after = rows + page["rows"], page["next_after"]
    return rows


def test_no_row_is_lost_or_repeated_and_damage_is_found_before_any_is_sent(tmp_path):
    config = write_config(tmp_path, members=firm("A") + firm("B"), journal="sync = false")
    script = [Path(__file__).with_name("small_chunks.py")]
    with ForkedExchange(config, script=script) as exchange:
        shell = Shell(exchange)
        shell.trade("A", "B", 1, GOLD, 20000)
        with client_of(exchange, "A") as a, client_of(exchange, "B") as b:
            b.order(GOLD, "sell", TRADES, "20000")
            b.sync()
            for _ in range(TRADES):
                a.order(GOLD, "buy", 1, "20000")
            a.sync()

        assert cells(paged(shell, "open-trades"), "trade_id side") == EVERY_SIDE
        assert [f"{row[0]} {row[4]}" for row in shell.csv("open-trades")[1:]] == EVERY_SIDE
        assert [row["trade_id"] for row in shell(f"trades {GOLD}")] == list(range(2, TRADES + 2))
        shell.run_day(DAY)
        in_the_run = EVERY_SIDE[2:] + EVERY_SIDE[:2]  # It books off-book trades last.
        assert cells(paged(shell, f"report {DAY} trades"), "trade_id side") == in_the_run
        assert [f"{row[0]} {row[4]}" for row in shell.csv(f"report {DAY} trades")[1:]] == in_the_run
        sold = paged(shell, f"report {DAY} trades --participant B")
        assert cells(sold, "trade_id side") == in_the_run[1::2]
        assert shell(f"statement {DAY} B")["trades"] == sold

        path = tmp_path / "data" / "reports" / f"{DAY}.trades"
        path.write_bytes(path.read_bytes()[:-1])
        with pytest.raises(Unanswered, match=r"500: .*trades is missing or damaged"):
            shell.csv(f"report {DAY} trades")
