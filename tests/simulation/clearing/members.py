"""The firms that are cleared, with every kind of account and every way of paying."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

from matching.model.reference_data import Account, AccountKind, CloseOut, Participant, PaymentMode
from tests.simulation.clearing.terms import HOUSES
from tests.simulation.markets import load_market

CLEARERS = "ABCDE"
FIRMS = f"{CLEARERS}MN"  # Each has a session of its own name.
LONE_FIRM = "E"  # It has no account but its own.
CUSTOMERS = ("", "ito", "加藤")

ACCOUNTS = (
    *[Account(firm, firm) for firm in FIRMS],
    *[Account(f"{firm}-one", firm, AccountKind.CUSTOMER) for firm in "ABCDN"],
    *[Account(f"{firm}-many", firm, AccountKind.CUSTOMER_OMNIBUS) for firm in "ABCDM"],
    Account("A-nets", "A", AccountKind.CUSTOMER, close_out=CloseOut.AUTOMATIC),
    Account("B-group", "B", AccountKind.AFFILIATE),
    Account("B-small", "B", AccountKind.CUSTOMER_OMNIBUS, position_limits={"SOY": 20}),
    Account("C-nets", "C", AccountKind.CUSTOMER_OMNIBUS, close_out=CloseOut.AUTOMATIC),
    Account("D-group", "D", AccountKind.AFFILIATE_OMNIBUS),
)
BY_ID = {account.id: account for account in ACCOUNTS}


def accounts_of(firm):
    return [account.id for account in ACCOUNTS if account.participant == firm]


@cache
def config_for_clearing(rulebook, start, is_on_wall_clock=False):
    prices = {
        code: product.price
        for code, product in HOUSES[rulebook].products.items()
        if code != "GOLDM"
    }
    sessions = "".join(f'[[session]]\ncomp_id = "{firm}"\n' for firm in FIRMS)
    clock = None if is_on_wall_clock else f"{start}T09:00:00+09:00"
    config = load_market(rulebook, clock, prices, sessions)
    first, *others = dict.fromkeys(
        product.market for product in config.reference_data.rulebook.products
    )
    participants = (
        Participant("A"),
        Participant("B", pays_by_account=True),
        Participant("C", payments=PaymentMode.CONFIRMED),
        Participant("D", clients_pay_s=10 * 3600),
        Participant("E"),
        Participant("M", clearers={first: "C"} | dict.fromkeys(others, "B")),
        Participant("N", clearers=dict.fromkeys([first, *others], "D")),
    )
    rules = config.reference_data.rulebook
    if rulebook == "ose":  # The first weekend is traded as two holidays.
        saturday = start + timedelta(5 - start.weekday())
        holidays = (saturday, saturday + timedelta(1))
        rules = replace(rules, calendar=replace(rules.calendar, holiday_trading_days=holidays))
    terms = {"rulebook": rules, "participants": participants, "accounts": ACCOUNTS}
    return replace(config, reference_data=replace(config.reference_data, **terms))


def with_qualifications(config, firm, products):
    participants = tuple(
        replace(member, qualifications=products) if member.id == firm else member
        for member in config.reference_data.participants
    )
    return replace(config, reference_data=replace(config.reference_data, participants=participants))
