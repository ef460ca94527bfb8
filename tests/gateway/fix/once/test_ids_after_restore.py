"""No id that the lost history gave out is given out again."""

import shutil
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from gateway.pipeline.id_floor import id_floor_at
from gateway.system.clock import to_ns
from matching.model.commands import SkipIds
from matching.model.reference_data import IDS_A_PARTITION
from tests.gateway.fix.once.test_stock_broker import RESTING, Market
from tests.gateway.journal.test_formats import copy_of
from tests.support.cluster import is_ready, site_in
from tests.support.core_rig import CoreRig
from tests.support.exchange import GOLD, MEMBERS, client_of, exchange_in
from tests.support.forked_exchange import ForkedExchange, zaraba
from tests.support.raw_client import RawClient, utc
from tests.support.restoring import resume_trading, skipping_notices


def ids_of_a_fill(exchange):
    with client_of(exchange, "A", reset=True) as buyer, client_of(exchange, "B", reset=True) as b:
        b.report(b.order(GOLD, "sell", 1, "20000"))
        order = buyer.order(GOLD, "buy", 1, "20000")
        buyer.report(order)
        fill = buyer.report(order)
    return [int(fill[tag]) for tag in (17, 37, 527)]


def restored(exchange, folder):
    exchange.stop()
    shutil.rmtree(folder / "data")
    shutil.copytree(folder / "copy", folder / "data")
    return resume_trading(exchange.start())


def restores_in_the_trail(exchange):
    return [row for row in exchange.admin("audit?kind=command")["rows"] if row["name"] == "restore"]


def test_a_stock_client_sees_no_id_twice_though_one_backup_is_restored_twice(tmp_path):
    market = Market(tmp_path)
    broker = market.broker
    broker.set(ResetOnLogon="Y")
    with market.exchange as exchange:
        with broker.running():
            broker.wait_for_logon()
            broker.buy("resting", 10, 19990)
            broker.wait_for({11: "resting", 150: "0"})
        market.back_up()
        for lots in (1, 2, 3):
            if lots > 1:
                shutil.rmtree(tmp_path / "data.damaged", ignore_errors=True)
                market.restore()
            market.sell(lots, 19990)
            with broker.running():
                broker.wait_for(RESTING | {32: str(lots)})
                broker.buy(f"new{lots}", 1, 19000)
                broker.wait_for({11: f"new{lots}", 150: "0"})
        fills, acks = broker.having(RESTING), broker.having({35: "8", 150: "0"})
        assert len({fill[17] for fill in fills}) == len({fill[527] for fill in fills}) == 3
        assert len({ack[37] for ack in acks}) == 4

        exchange.restart()  # From a snapshot, and as no restore.
        assert len(restores_in_the_trail(exchange)) == 1
        exchange.admin("bust", {"trade_id": int(fills[-1][527]), "reason": "a test"})
        with broker.running():
            broker.wait_for({150: "H", 19: fills[-1][17]})
        assert exchange.admin(f"messages?order_id={acks[-1][37]}")["rows"]
    assert zaraba("replay", "-c", exchange.config).returncode == 0
    assert " restore id_floor=" in zaraba("journal", "-c", exchange.config).stdout


def test_a_cancel_that_the_start_itself_makes_has_an_unused_id(tmp_path):
    members = MEMBERS + '[[session]]\ncomp_id = "GONE"\ncancel_on_disconnect = true\n'
    with exchange_in(tmp_path, members=members) as exchange:
        with client_of(exchange, "GONE") as client:
            client.report(client.order(GOLD, "buy", 1, "19000"))
            zaraba("journal", "-c", exchange.config, "--backup", tmp_path / "copy")
            lost = ids_of_a_fill(exchange)
        with client_of(restored(exchange, tmp_path), "GONE", reset=True) as client:
            while (report := client.wait("8"))[150] != "4":
                pass
    assert int(report[17]) > 10**12 > max(lost)


def test_reports_and_answers_numbered_by_their_session_get_new_ids_too(tmp_path):
    def answer_ids(exchange):
        trade_id = ids_of_a_fill(exchange)[-1]
        with skipping_notices(RawClient(exchange.fix_address, "C")) as client:
            client.log_on(reset=True)
            client.write(client.frame("x", f"320=s|559=0|55={GOLD}|"))
            listed = client.expect("35=y")
            client.write(client.frame("AN", f"710=p|724=0|1=X|581=1|715=20260901|60={utc()}|"))
            answered = client.expect("35=AO")
            client.write(client.frame("AD", f"568=t|569=1|880={trade_id}|"))
            client.expect("35=AQ|749=0")
        return [listed[322], answered[721]]

    with exchange_in(tmp_path, more="[limits]\nnumber_digits = 10\n") as exchange:
        zaraba("journal", "-c", exchange.config, "--backup", tmp_path / "copy")
        ids = answer_ids(exchange)
        for _ in range(2):
            ids += answer_ids(restored(exchange, tmp_path))
    assert len(set(ids)) == 6


def test_every_node_of_a_new_stream_skips_the_ids_of_the_lost_one(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        one = cluster.start("one")
        ids_of_a_fill(one)
        assert zaraba("journal", "-c", one.config, "--backup", tmp_path / "copy").returncode == 0
        lost = ids_of_a_fill(one)
        one.kill()
        for stream in ("NEW", "NEWER"):
            shutil.copytree(tmp_path / "copy", tmp_path / f"first{stream}" / "data")
            first = cluster.start(f"first{stream}", stream=stream)
            second = cluster.start(f"second{stream}", stream=stream)
            cluster.caught_up(second, first)
            first.stop()
            cluster.until(lambda node=second: is_ready(node))
            ids = ids_of_a_fill(resume_trading(second))
            assert min(ids) > max(lost)
            assert len(restores_in_the_trail(second)) == 1
            lost = ids
            second.kill()


def test_a_backup_of_format_1_is_a_restore_each_time(tmp_path):
    ids = []
    for attempt in ("first", "second"):
        folder = copy_of(tmp_path / attempt, "v1", "killed")
        shutil.rmtree(folder / "data" / "outbox")
        with ForkedExchange(folder / "exchange.toml") as exchange:
            assert [doubt["cause"] for doubt in exchange.admin("status")["doubts"]] == ["history"]
            with client_of(exchange, "C", reset=True) as client:
                client.wait("B", {148: "Reconcile your orders and trades"})
                resume_trading(exchange)
                ids.append(int(client.report(client.order(GOLD, "sell", 1, "19000"))[37]))
    assert 10**12 < ids[0] < ids[1]


def new_year(year):
    return to_ns(datetime(year, 1, 1, tzinfo=UTC))


def test_the_floor_stays_within_the_partitions_ids():
    assert 0 < id_floor_at(new_year(2056), CoreRig().engine.venue) < IDS_A_PARTITION


def skipped_to(rig, real_ns, known_ns):
    rig.execute(SkipIds(floor := id_floor_at(real_ns, rig.engine.venue, known_ns)))
    return floor


@pytest.mark.parametrize("year", [1970, 2026, 2029, 2057])
def test_a_wrong_clock_that_reads_the_same_at_each_restore_gives_no_id_twice(year):
    """The backup is from 2030, and the lost history may have skipped to that time itself."""
    venue, known_ns = CoreRig().engine.venue, new_year(2030)
    floors = sorted(id_floor_at(new_year(year), venue, known_ns) for _ in range(3))
    assert id_floor_at(known_ns, venue) + 10**9 < floors[0] < floors[1] < floors[2]
    assert floors[2] < IDS_A_PARTITION


def test_after_a_fast_clock_ids_keep_rising_and_no_faster_than_time():
    rig, day_ns = CoreRig(), 86_400 * 10**9
    floors = [skipped_to(rig, new_year(2040), new_year(2030))]
    for days in range(365):
        known_ns = new_year(2030) + days * day_ns
        floors.append(skipped_to(rig, known_ns + day_ns, known_ns))
    assert {later - earlier for earlier, later in pairwise(floors)} == {86_400 * 100_000}
