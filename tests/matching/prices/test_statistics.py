from datetime import date
from typing import Any

from gateway.journal.packing import pack, unpack
from matching.engine import Engine
from matching.model.commands import AdvanceClock
from matching.model.reference_data import Account, AccountKind
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.support.core_rig import ACCOUNTS, GOLD, THEM, US, CoreRig

TODAY = date(2026, 9, 1)


def test_night_and_day_apart_with_their_closing_auctions():
    core = CoreRig(at="2026-08-31 20:00")
    core.trade("buy 2 @ 13010")
    for auction, price in (("2026-09-01 05:57", 13020), ("2026-09-01 15:42", 12990)):
        core.move_to(auction)
        core.enter(f"B{price} buy 1 @ {price}")
        core.enter(f"S{price} sell 1 @ {price}", by=THEM)
    core.move_to("2026-09-02 10:00")
    [row] = core.report("market", TODAY, symbol=GOLD)
    assert list(row.values())[2:] == [
        4,
        *("13010", "13020", "12990", "12990", 4, "52030000", 3),
        *("13010", "13020", "13010", "13020", 3, "39040000", 2),
        *("12990", "12990", "12990", "12990", 1, "12990000", 1),
        *(0, "0", 0),
    ]
    assert core.venue.statistics.today(GOLD).volume_lots == 0
    assert core.venue.statistics.open_interest(GOLD) == 4


def test_legs_count_in_volume_but_set_no_price():
    core, spread = CoreRig(), f"{GOLD}-202612"
    core.enter("S sell 3 @ -20", by=THEM, symbol=spread)
    core.enter("B buy 3 @ -20", symbol=spread)
    far = core.venue.statistics.today("GOLD-202612")
    assert (far.volume_lots, far.prices()) == (3, [None] * 4)
    core.move_to("16:00")
    assert core.venue.settlement.latest(core.contract_book("GOLD-202612").contract) == 13000


def with_customer():
    customer = Account("C", US, AccountKind.CUSTOMER, "commercial")
    core = CoreRig(at="2026-08-31 10:00", accounts=(*ACCOUNTS, customer))
    core.trade("buy 2 @ 13000")
    core.move_to("2026-09-01 10:00")
    core.enter("B buy 5 @ 13010", by=THEM)
    core.enter("S sell 5 @ 13010", account="C")
    return core


def test_open_interest_by_participant_as_of_the_close():
    core = with_customer()
    assert core.venue.statistics.open_interest(GOLD) == 2
    core.move_to("16:00")
    assert core.venue.statistics.holdings == [(GOLD, THEM, 5, 2, 0, 0), (GOLD, US, 2, 0, 0, 5)]
    assert core.venue.statistics.open_interest(GOLD) == 7


def test_investor_categories_by_week_and_month():
    core = with_customer()
    statistics = core.venue.statistics
    commercial = ["GOLD", "commercial", 0, "0", 5, "65050000"]
    for later in ("2026-09-01 11:00", "2026-09-08 11:00"):
        core.move_to(later)
        assert statistics.week(TODAY) == [
            commercial,
            ["GOLD", "general", 7, "91050000", 2, "26000000"],
        ]
        assert statistics.month(TODAY) == [commercial, ["GOLD", "general", 5, "65050000", 0, "0"]]


def test_a_snapshot_keeps_the_figures_and_the_closing_window():
    core = CoreRig("dojima-2018", at="2026-08-31 14:40", base_prices={"RICE_TOKYO": "14000"})
    core.symbol = f"RICE_TOKYO-{core.months('RICE_TOKYO')[1]}"
    core.trade("buy 1 @ 14010")
    core.move_to("2026-09-01 14:40")
    core.trade("buy 1 @ 14000")
    core.trade("buy 1 @ 14100")
    state = unpack(pack(export_venue(core.venue)), Any)
    copy = Engine(restore_venue(core.venue.reference_data, export_overrides(core.venue), state))
    core.move_to("2026-09-02 10:00")
    copy.execute(AdvanceClock(), core.engine.time_ns)
    assert pack(export_venue(copy.venue)) == pack(export_venue(core.venue))
    assert [core.symbol, "14050", "closing-average"] in copy.venue.settlement.published(TODAY)
