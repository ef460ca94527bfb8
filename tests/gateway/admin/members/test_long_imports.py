"""An import goes a part at a time, and is all or nothing wherever it is cut short."""

import json
import sys
from contextlib import closing, suppress
from itertools import count
from operator import ne
from unittest.mock import patch

import pytest

from gateway.exchange import standby as standby_module
from gateway.exchange.exchange import Runtime
from gateway.exchange.node_status import NodeStatus
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.members import checks, parts
from gateway.system.background import Inline
from matching.model.commands import EnterOrder, TakeAction
from matching.model.events import OrderRejected
from matching.model.member_actions import BarOrders, Party
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.gateway.admin.clearing.shell import firm
from tests.support.admin_rig import AdminRig, customers
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in

TABLES = {"members": firm("A") + firm("B"), "journal": "sync = false"}


class CrashError(Exception):
    pass


@pytest.fixture
def admin(tmp_path):
    with rig_in(tmp_path, **TABLES) as rig:
        yield AdminRig(rig)


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "MEMBERS_A_PART", 3)


def refusal_of_order(exchange, account):
    terms = (GOLD, Side.BUY, "19000", 1, TimeInForce.FAS, PositionEffect.OPEN)
    name = f"order {exchange.venue.sink.last_exec_id}"
    event = exchange.processor.submit(EnterOrder("A", name, account, *terms))[0]
    return event.text if isinstance(event, OrderRejected) else None


def owners(exchange):
    """Of the imported accounts, on which the core and both registries must agree."""
    accounts = exchange.venue.house.accounts
    found = {name: accounts[name].participant for name in accounts if name.startswith("K")}
    for registry in (exchange.registry, exchange.journal.history.registry):
        rows = registry.in_force("account")
        assert {name: rows[name]["participant"] for name in rows if name[0] == "K"} == found
    assert not any(portfolio.is_reserved for portfolio in exchange.venue.portfolios.values())
    return "".join(found.values())


def test_no_turn_and_no_record_grows_with_the_file_or_the_membership(admin):
    log = admin.exchange.journal.log

    def worst(rows):
        start = log.end
        with admin.counting():
            assert admin.import_accounts(rows)[0] == 200
        sizes = [len(record) for _, record in log.records(start)]
        return admin.most_lines, max(sizes), sum(sizes) / len(rows), admin.forks

    worst(customers(1))
    small = [*worst(customers(200)), *worst(customers(200, "B"))]
    large = [*worst(customers(1500, "B")), *worst(customers(1500))]
    assert all(second < 1.3 * first for first, second in zip(small, large, strict=True))
    assert owners(admin.exchange) == "A" * 1500


def test_changing_one_member_costs_the_same_however_many_there_are(admin):
    def costs(name):
        found = []
        for method, path, body in [
            ("POST", "participants", {"id": name}),
            ("POST", "accounts", {"id": name, "participant": "A", "kind": "customer"}),
            ("PATCH", f"accounts/{name}", {"holder": "K1"}),
            ("PATCH", f"accounts/{name}", {"participant": "B"}),
            ("PATCH", "participants/A", {"name": name}),
            ("PATCH", "sessions/A", {"max_order_lots": len(name)}),
            ("DELETE", f"accounts/{name}?reason=r", None),
            ("DELETE", f"participants/{name}?reason=r", None),
        ]:
            with admin.counting(), patch.object(checks, "table_of", wraps=checks.table_of) as check:
                assert admin.call(path, body, method)[0] == 200
            found.append((admin.most_lines, check.call_count))
        return found

    admin.import_accounts(customers(1100))
    costs("X")
    small = costs("XX")
    admin.import_accounts(customers(4400))
    for (lines, checked), (more_lines, more_checked) in zip(small, costs("XXX"), strict=True):
        assert more_lines < 1.1 * lines
        assert more_checked == checked


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("has_snapshot", [False, True])
def test_a_crash_at_any_turn_leaves_all_of_it_or_none(tmp_path, has_snapshot):
    outcomes = []
    for commits in count():
        (folder := tmp_path / str(commits)).mkdir()
        with rig_in(folder, **TABLES) as rig, suppress(CrashError):
            admin, log = AdminRig(rig), rig.exchange.journal.log
            admin.import_accounts(customers(3))
            start = log.end

            def crash(rig=rig, log=log, start=start, commits=commits):
                if len(list(log.records(start))) == commits:
                    if has_snapshot:
                        rig.exchange.take_snapshot()
                    raise CrashError

            admin.import_accounts(customers(9, "B"), each_turn=crash)
            break
        for _ in range(2):  # What the first start has done replays too.
            with rig_in(folder, **TABLES) as rig:
                outcomes.append(owners(rig.exchange))
                assert not rig.exchange.venue.staged.parts
    assert outcomes == ["AAA"] * 8 + ["B" * 9] * 6


@pytest.mark.usefixtures("small_parts")
def test_an_account_that_trades_before_its_part_is_checked_refuses_the_whole_file(admin):
    admin.import_accounts(customers(9))
    exchange, refusals = admin.exchange, []

    def trade():
        if len(exchange.venue.staged.parts) == 2 and not refusals:
            refusals.extend(refusal_of_order(exchange, name) for name in ("K0", "K8", "A"))

    status, answer = admin.import_accounts(customers(12, "B"), each_turn=trade)
    assert refusals == ["account K0 is being changed by an import; try again shortly", None, None]
    assert (status, b"account K8 has orders" in answer) == (409, True)
    assert owners(exchange) == "A" * 9
    assert refusal_of_order(exchange, "K0") is None


@pytest.mark.usefixtures("small_parts")
def test_a_holder_that_is_restricted_meanwhile_does_not_escape(admin):
    admin.import_accounts(customers(9))
    exchange = admin.exchange

    def bar():
        if exchange.venue.staged.parts and not exchange.venue.compliance.restrictions.in_force:
            exchange.processor.submit(TakeAction(BarOrders(Party(holder="K8")), "operator", "why"))

    rows = [f"K{number},H" for number in range(9)]
    status, answer = admin.import_accounts(rows, "id,holder", each_turn=bar)
    assert (status, b"holder K8 was restricted" in answer) == (409, True)
    status, answer = admin.import_accounts(rows, "id,holder")
    assert (status, b"and so escape restriction 1" in answer) == (409, True)
    assert exchange.venue.house.accounts["K0"].holder is None


@pytest.mark.usefixtures("small_parts")
def test_a_clearer_is_in_force_no_later_than_its_clients(admin):
    firms = admin.exchange.venue.house.participants

    def check():
        assert all(name in firms for each in firms.values() for name in each.clearers.values())

    rows = ["id,clearer", *(f"P{number},Z" for number in range(9)), "A,Z", "Z,"]
    status, answer = admin.call("imports/participants", "\n".join(rows).encode(), each_turn=check)
    assert (status, json.loads(answer)["added"], len(firms)) == (200, 10, 12)


@pytest.mark.usefixtures("small_parts")
def test_a_standby_follows_without_merging_its_file_again(admin, tmp_path):
    primary, followed = admin.exchange, [0]
    with closing(LocalDisk(tmp_path / "standby")) as disk:
        disk.lock()
        journal = Journal(disk, FileLog(disk, sync=False))

        def turns():
            for position, record in primary.journal.log.records(followed[0]):
                yield journal.follow(record, position)
            followed[0] = primary.journal.log.end

        list(turns())
        status = NodeStatus("node", "stream")
        runtime = Runtime(lambda: None, lambda: 0, Inline(), node_status=status)
        standby = standby_module.Standby(primary.config, journal, runtime)
        standby.checkpoints.stop()
        standby.turn()

        def follow():
            for turn in turns():
                standby.note(turn)
                standby.turn()
                assert not status.differences

        with patch.object(standby_module, "terms_in_force", side_effect=AssertionError):
            admin.import_accounts(customers(9), each_turn=follow)
            admin.call("sessions", {"comp_id": "C", "participant": "B"}, each_turn=follow)
        assert owners(standby) == "A" * 9
        assert standby.acceptor.sessions["C"].config == primary.acceptor.sessions["C"].config
        assert not status.differences


def test_the_tables_of_accounts_do_not_all_grow_in_one_turn(admin):
    exchange, venue = admin.exchange, admin.exchange.venue
    admin.import_accounts(customers(1))
    registries = (exchange.registry, exchange.journal.history.registry)
    tables = [venue.portfolios, venue.house.accounts, *venue.compliance.context.holders.tables()]
    tables += [registry.amended["account"] for registry in registries]
    sizes, grown = [], []

    def measure():
        if len(venue.portfolios) > 8000:
            now = list(map(sys.getsizeof, tables))
            grown.append(sum(map(ne, now, sizes or now)))
            sizes[:] = now

    admin.import_accounts(customers(11_500), each_turn=measure)
    assert (sum(grown), max(grown)) == (len(tables), 1)
