"""No read holds the loop for longer as the market grows, or keeps another token's waiting."""

import asyncio
import re

import pytest

from gateway.admin.app import api_document
from gateway.admin.http import admin_gateway, slices
from gateway.admin.http.access import API
from gateway.system.background import Inline
from gateway.system.spool import SEGMENT_BYTES, Spool
from matching.model.commands import EnterOrder
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.gateway.admin.clearing.shell import firm
from tests.support.admin_rig import AdminRig, customers
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in

DAY = "2026-09-01"
NAMES = {"symbol": GOLD, "day": DAY, "participant": "A", "table": "trades", "id": "A"}
TOKENS = {name: f"the-token-of-{name}-is-long" for name in ("A", "B", "watcher")}
TABLES = {
    "members": "".join(firm(name, f'token = "{TOKENS[name]}"') for name in "AB"),
    "more": f'[[operator]]\nname = "watcher"\nrights = "read-only"\ntoken = "{TOKENS["watcher"]}"',
    "journal": "sync = false",
}


@pytest.fixture(autouse=True)
def _short_reads(monkeypatch):
    monkeypatch.setattr(admin_gateway, "ROWS_ON_THE_LOOP", 60)
    monkeypatch.setattr(admin_gateway, "REST_AFTER_FORK", 0)
    monkeypatch.setattr(slices, "SLICE_S", 0)


def market(rig, size):
    """With that many accounts, resting orders, trades and positions."""
    admin = AdminRig(rig)
    admin.import_accounts(customers(size))
    for number in range(size):
        for place, side, price in (
            (number, Side.BUY, 19000 + number),
            (number, Side.BUY, 20000),
            ((number + 1) % size, Side.SELL, 20000),
        ):
            terms = (GOLD, side, str(price), 1, TimeInForce.FAS, PositionEffect.OPEN)
            name = f"{number} {side} {price}"
            rig.exchange.processor.submit(EnterOrder("A", name, f"K{place}", *terms))
    assert len(rig.exchange.venue.trades) == size
    assert admin.call("close-only", {"participant": "B", "business": "own"})[0] == 200
    return admin


def every_read():
    """But those of the journal, which another process makes."""
    for path, operations in api_document()["paths"].items():
        read = operations.get("get")
        if read and path.startswith(API) and "history" not in read["tags"]:
            url = re.sub(r"\{(\w+)\}", lambda name: NAMES[name[1]], path).removeprefix(f"{API}/")
            takes = {each["name"] for each in read.get("parameters", ()) if each["in"] == "query"}
            yield url
            yield from [f"{url}?participant=B"] if "participant" in takes else ()


def lines_of_each(folder, size):
    folder.mkdir()
    lines = {}
    with rig_in(folder, **TABLES) as rig:
        admin = market(rig, size)
        for when in ("open", "run"):
            for url in every_read():
                admin.call(url)  # The first may fill a cache.
                with admin.counting():
                    status, _ = admin.call(url)
                assert status in (200, 404, 409, 422), url
                lines[when, url] = admin.most_lines
            assert admin.call("clock", {"to": f"{DAY}T19:00:00+09:00"})[0] == 200
    return lines


def test_no_read_runs_more_on_the_loop_at_once_in_a_larger_market(tmp_path):
    small, large = (lines_of_each(tmp_path / str(size), size) for size in (100, 500))
    assert len(small) > 150
    assert {key: (small[key], large[key]) for key in small if large[key] > small[key] + 350} == {}


def test_a_small_firms_reads_and_the_consoles_polls_do_not_fork(tmp_path):
    with rig_in(tmp_path, **TABLES) as rig:
        admin = market(rig, 100)
        admin.call("reports")
        admin.forks = 0
        for url in ("orders", "positions", "accounts", "participants", "rulings"):
            assert admin.call(f"{url}?participant=B")[0] == 200
        for url in ("reports", "sessions", "board", "position-usage", "accounts?account=K1"):
            assert admin.call(url)[0] == 200
        assert admin.forks == 0


def test_long_reads_hold_up_no_short_read_and_no_halt_and_tokens_take_turns(tmp_path):
    with rig_in(tmp_path, **TABLES) as rig:
        admin, children, answered = market(rig, 100), [], []
        admin.run = lambda *child: children.append(child)

        async def ask(who, *request):
            tokens = {"token": TOKENS[who]} if who in TOKENS else {}
            assert (await admin.request(*request, **tokens))[0] == 200
            answered.append(who)

        async def settle():
            for _ in range(200):
                await asyncio.sleep(0)
                rig.turn()

        async def main():
            async with asyncio.TaskGroup() as tasks:
                for who in ["watcher"] * 3 + ["A"]:
                    tasks.create_task(ask(who, "orders"))
                await settle()
                tasks.create_task(ask("operator", "positions"))
                tasks.create_task(ask("B", "orders"))
                tasks.create_task(ask("light", "accounts?account=K1"))
                tasks.create_task(ask("halt", "halt", {"product": "GOLD"}))
                await settle()
                assert (sorted(answered), len(children)) == (["B", "halt", "light"], 2)
                answered.clear()
                while children:
                    Inline().run(*children.pop(0))
                    await settle()

        asyncio.run(main())
    assert [who for who in answered if who != "A"] == ["watcher", "operator", "watcher", "watcher"]


def test_a_spool_gives_back_what_it_was_given_and_lets_go_of_it_on_the_way():
    content = bytes(range(251)) * (SEGMENT_BYTES // 100)
    spool = Spool(content[:7])
    spool.write(content[7:])
    first = spool.read(2 * SEGMENT_BYTES + 1)
    assert (len(spool), len(spool._segments)) == (len(content) - len(first), 1)
    assert (first + spool.read(SEGMENT_BYTES), spool.read(1)) == (content, b"")
