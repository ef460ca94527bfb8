"""Totals are the sums of their accounts, and spare an order and the roll from visiting those."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest

from matching.base.work import LOOK
from matching.model.commands import AmendMembers
from matching.model.member_actions import Business, Cap, CapKind, Party
from matching.model.operator_actions import BustTrade
from matching.model.orders import PositionEffect, Side
from matching.model.reference_data import (
    Account,
    AccountKind,
    CloseOut,
    Intermediary,
    MemberAmendment,
    Trader,
)
from matching.risk.position_limits import Exposure, lots_rolling
from tests.matching.snapshot.test_venue import restored
from tests.support.core_rig import GOLD, THEM, TRADERS, US, CoreRig

FAR = "GOLD-202612"
RICE = "RICE-202612"
CUSTOMER, OMNIBUS = AccountKind.CUSTOMER, AccountKind.CUSTOMER_OMNIBUS
HOUSES = (Account(US, US), Account(THEM, THEM))


def owners_of(portfolios):
    return [owner for portfolio in portfolios for owner in portfolio.owners()]


def figures(portfolios, symbol, side):
    positions = [each.positions[symbol] for each in portfolios if symbol in each.positions]
    return (
        sum(position.working_lots(side) for position in positions),
        sum(position.traded_lots for position in positions),
        sum(each.held(symbol, True)[side is Side.SELL] for each in portfolios),
    )


def assert_totals_hold(venue):
    context = venue.compliance.context
    pairs = [([each], [each]) for each in venue.portfolios.values()]
    for holder in context.holders.in_order():
        pairs += [(holder.own_lots(), holder.own), (holder.counted_lots(), holder.counted)]
    for party in (Party(US), Party(THEM, Business.OWN), Party(US, holder="VIA"), Party(holder="H")):
        pairs.append((context.lots_of(party), context.accounts_of(party)))
    for name, controls in venue.compliance.controls.items():
        accounts = [
            venue.portfolios[each] for each in venue.compliance.dma.traders[name].dma_accounts
        ]
        pairs.append((controls.portfolios, accounts))
    months = context.months["GOLD"]
    for (totals, accounts), side in product(pairs, Side):
        owners = owners_of(accounts)
        found, wanted = Exposure(totals, months, side), Exposure(owners, months, side)
        assert (found.held_lots, found.working_lots) == (wanted.held_lots, wanted.working_lots)
        rollers = [own for each in accounts for own in (each.owners() if each.nets else [each])]
        assert lots_rolling(totals, months, side) == lots_rolling(rollers, months, side)
        for symbol in (GOLD, FAR):
            assert figures(totals, symbol, side) == figures(owners, symbol, side)


def limited_session(names, product="GOLD", lots=100):
    return Trader("D", US, names[0], tuple(names), {f"position_limits.{product}": str(lots)})


@pytest.mark.parametrize("seed", range(3))
def test_totals_follow_orders_busts_amendments_days_and_restores(seed):
    dice = Random(seed)
    ties = ({"holder": "H"}, {"intermediary": "VIA"}, {"holder": "VIA", "intermediary": "VIA"})
    accounts = [
        Account(f"K{number}", firm, kind, close_out=close_out, **tie)
        for number, (firm, kind, close_out, tie, _) in enumerate(
            product((US, THEM), (CUSTOMER, OMNIBUS), CloseOut, ties, range(2))
        )
    ]
    via = Intermediary("VIA", pledged=seed == 1)
    ours = [account.id for account in accounts if account.participant == US]
    traders = (*TRADERS, limited_session(ours, lots=10**6))
    core = CoreRig(accounts=(*HOUSES, *accounts), intermediaries=(via,), traders=traders)
    spread = next(name for name, book in core.venue.books.items() if book.legs and GOLD in name)
    rolling_lots = 0
    for day, number in product(("2026-09-01", "2026-09-02"), range(400)):
        account, symbol = dice.choice(accounts), dice.choice((GOLD, GOLD, FAR, spread))
        price = dice.randint(-2, 2) + (0 if symbol == spread else 13000)
        terms = f"{dice.choice(list(Side))} {dice.randint(1, 12)} @ {price}"
        core.enter(
            f"{day}/{number} {terms}{dice.choice(('', '', ' to close'))}",
            by=account.participant,
            account=account.id,
            symbol=symbol,
            far_effect=PositionEffect.OPEN if symbol == spread else None,
            customer=dice.choice(("", "x", "X", "y")) if account.kind is OMNIBUS else "",
        )
        if number % 100 == 99:
            core.take(BustTrade(dice.randint(1, core.venue.sink.last_trade_id)))
            terms = dice.choice(({"name": f"{number}"}, {"category": "fund"}))
            changed = {account.id: replace(core.venue.house.accounts[account.id], **terms)}
            session = limited_session(dice.sample(ours, dice.choice((3, 12, 20))), lots=10**6)
            amendment = MemberAmendment(accounts=changed, traders={"D": session})
            core.execute(AmendMembers(amendment, "", "operator", "a test"))
            assert_totals_hold(core.venue)
            assert_totals_hold(restored(core.engine).venue)
            months = core.venue.compliance.context.months["GOLD"]
            rolling_lots += lots_rolling(core.venue.totals.every(), months, Side.BUY)
        if number == 399:
            for time in ("17:10", "18:30"):
                core.move_to(f"{day} {time}")
                assert_totals_hold(core.venue)
                assert_totals_hold(restored(core.engine).venue)
            core.move_to(f"{core.venue.trading_day.date} 09:30")
    assert rolling_lots


def work_of(core, act):
    before = core.venue.work.units
    act()
    return core.venue.work.units - before


def rice_market(accounts, **terms):
    rice = {"symbol": RICE, "base_prices": {"RICE": "20000"}}
    return CoreRig("odex", accounts=(*HOUSES, *accounts), **rice, **terms)


@pytest.mark.parametrize("capped", CapKind)
@pytest.mark.parametrize("party", [Party(), Party(US), Party(holder="H")])
def test_an_order_costs_the_same_however_many_accounts_share_its_limits(party, capped):
    def cost(size):
        core = rice_market([Account(f"K{each}", US, CUSTOMER, holder="H") for each in range(size)])
        core.take(Cap(party, capped, 100))
        for number in range(size):
            core.take(Cap(Party(account=f"K{number}"), CapKind.ORDER_SIZE, 50))
        work = work_of(core, lambda: core.enter("A buy 1 @ 20000", account="K0"))
        assert len(core.book()) == 1
        return work

    assert 0 < cost(20) == cost(200)


def test_an_order_costs_the_same_however_many_customers_its_account_has():
    def cost(size):
        terms = {"close_out": CloseOut.AUTOMATIC, "position_limits": {"RICE": 1000}}
        core = rice_market([Account("O", US, OMNIBUS, **terms)])
        for number in range(size):
            core.enter(f"A{number} buy 1 @ 20000", account="O", customer=f"c{number}")
        assert core.venue.blotters[US].working_orders == size
        return work_of(core, lambda: core.enter("B buy 1 @ 20000", account="O", customer="c0"))

    assert 0 < cost(20) == cost(200)


def test_an_order_costs_the_same_however_many_accounts_its_dma_session_has():
    def cost(size):
        names = [f"K{each}" for each in range(size)]
        traders = (*TRADERS, limited_session(names, "RICE", 10))
        core = rice_market([Account(name, US, CUSTOMER) for name in names], traders=traders)
        core.enter("A buy 9 @ 20000", by="D", account=names[-1])
        work = work_of(core, lambda: core.enter("B buy 1 @ 20000", by="D"))
        assert "working 10, requested 1" in core.enter("C buy 1 @ 20000", by="D").refusal_text
        return work

    assert 0 < cost(20) == cost(200)


def test_a_roll_only_glances_at_holders_that_are_under_the_lower_limit():
    def cost(size):
        core = rice_market([Account(f"K{each}", US, CUSTOMER) for each in range(size)])
        core.move_to("2026-09-30 09:30")
        core.symbol, compliance = "RICE-202610", core.venue.compliance
        following = core.venue.schedule.trading_day_at(core.venue.trading_day.ends_ns)
        compliance.context.turn_to(following.date)
        lots = min(filter(None, compliance.limits.by_category()[core.symbol].values()))
        compliance.context.turn_to(core.venue.trading_day.date)
        for number in range(0, size, 2):
            core.enter(f"A{number} buy {lots} @ 20000", account=f"K{number}")
            assert core.enter(f"B{number} sell {lots} @ 20000", account=f"K{number + 1}").trades
        return work_of(core, lambda: compliance.start_day(following))

    assert cost(110) - cost(10) == 100 * LOOK


def test_a_roll_that_lowers_limits_looks_only_at_holders_near_them():
    def cost(size):
        core = rice_market([Account(f"K{each}", US, CUSTOMER) for each in range(size)])
        core.move_to("2026-09-30 09:30")
        core.symbol = "RICE-202610"
        for number, lots in enumerate([300] + [1] * (size - 1)):
            core.enter(f"A{number} buy {lots} @ 20000", account=f"K{number}")
            assert core.enter(f"B{number} sell {lots} @ 20000", by=THEM).trades
        compliance, day = core.venue.compliance, core.venue.trading_day
        following = core.venue.schedule.trading_day_at(day.ends_ns)
        work = work_of(core, lambda: compliance.start_day(following))
        assert compliance.limits.blocked_holders() == ["K0"]
        return work

    assert 0 < cost(10) == cost(100)
