"""Every route that changes something keeps the terms that it is not given, and knows its keys."""

import json
import re
from dataclasses import dataclass, field

import pytest

from gateway.admin.app import api_document
from gateway.admin.http.access import API
from tests.support.amending import refused
from tests.support.exchange import GOLD, MEMBERS, write_config
from tests.support.in_process_exchange import InProcessExchange

DAY, LATER, RICE = "2026-09-01", "GOLD-202612", "RICE-202612"
OPERATIONS = {
    f"{method.upper()} {path.removeprefix(API)}": operation
    for path, operations in api_document()["paths"].items()
    for method, operation in operations.items()
    if method != "get"
}
MORE_MEMBERS = """
[[participant]]
id = "CLIENT"
[[participant]]
id = "CLEARER"
[[intermediary]]
id = "AGENT"
[[account]]
id = "SPARE"
participant = "FIRM-A"
[[account]]
id = "HEDGER"
participant = "FIRM-A"
kind = "customer"
category = "commercial"
[[session]]
comp_id = "DMA"
participant = "FIRM-A"
role = "dma"
accounts = ["ACC1"]
[[session]]
comp_id = "DMA2"
participant = "FIRM-A"
role = "dma"
accounts = ["HEDGER"]
"""


def flat(terms, prefix=""):
    found = {}
    for key, value in terms.items():
        found |= (
            flat(value, f"{prefix}{key}_") if isinstance(value, dict) else {prefix + key: value}
        )
    return found


def rows(path, part=None):
    def read(exchange):
        return exchange.admin(path) if part is None else exchange.admin(path)[part]

    return read


def last(path, part=None):
    return lambda exchange: flat(rows(path, part)(exchange)[-1])


def one(path):
    return lambda exchange: flat(exchange.admin(path))


def each(path, part=None):
    """Where each request makes a record of its own."""
    return lambda exchange: {json.dumps(row): True for row in rows(path, part)(exchange)}


def by(key, shown, path):
    return lambda exchange: {row[key]: row[shown] for row in exchange.admin(path)}


def fund_member(exchange):
    (member,) = exchange.admin("funds")[0]["members"]
    return {"amount": member["requirement"], "cash": member["cash_requirement"]}


def asset_prices(exchange):
    return dict(exchange.rig.exchange.venue.house.state.asset_prices["JGB"])


@dataclass
class Trial:
    """`first` sets some terms. Each of `then` names fewer, and must change only those."""

    view: object
    subject: dict
    first: dict | bytes
    then: list
    path: str = ""
    moves: tuple = ()  # What else it is meant to change.
    before: list = field(default_factory=list)
    rulebook: str = "ose"


def records(view, first, second, **more):
    return Trial(view, {}, first, [second], **more)


def rulings(first, second):
    return records(each("rulings"), first, second)


SHORT_GOLD = {"participant": "FIRM-A", "kind": "off-auction", "symbol": GOLD, "side": "sell"}
SHORT_GOLD |= {"lots": 2, "price": "20000", "account": "HOUSE-A", "other_account": "ACC1"}
HEDGE = {"holder": "HEDGER", "within": [GOLD], "until": "2026-10-01", "lots": 9000}
JGB = {"asset": "JGB", "kind": "government-bond", "percent": "95"}
FUND = "general"

TRIALS = {
    "POST /margin-rates": Trial(
        last("margin-terms", "rates"),
        {"product": "GOLD"},
        {"rate": "900000", "spread_rate": "100000"},
        [{"pay_in_advance": True}, {"rate": "800000"}, {"spread_rate": None}, {"rate": None}],
    ),
    "POST /assets": Trial(
        last("assets"),
        {"asset": "SHARE"},
        {"kind": "share", "percent": "70", "issuer_group": "B", "listed_shares": 1000},
        [{"barred": True}, {"percent": "60"}, {"issuer_group": None}, {"barred": False}],
    ),
    "POST /price-asset": Trial(
        asset_prices,
        {"asset": "JGB"},
        {"day": "2026-08-31", "price": "100"},
        [{"day": DAY, "price": "101"}],
        before=[("assets", JGB)],
    ),
    "POST /fund-requirement": Trial(
        fund_member,
        {"participant": "B", "fund": FUND},
        {"amount": "100", "cash": "40"},
        [{"amount": "1000"}, {"cash": "50"}, {"cash": None}],
    ),
    "POST /reserves": Trial(
        lambda exchange: exchange.admin("funds")[0],
        {"fund": FUND},
        {"third_party": "10", "reserve": "20"},
        [{"reserve": "30"}, {"third_party": None}],
    ),
    "POST /final-terms": Trial(
        last("final-terms"),
        {"symbol": RICE},
        {"index": "26000"},
        [{"by_quotes": True}, {"settle_on": "2027-01-05"}, {"value": "26100"}, {"value": None}],
        rulebook="odex",
    ),
    "POST /tenders": Trial(
        last("tenders"),
        {"participant": "FIRM-A", "account": "HOUSE-A", "symbol": GOLD},
        {"receipts": [{"units": 1}], "invoice_number": "T1"},
        [{"invoice_number": "T2"}, {"receipts": [{"units": 2}]}],
        before=[("off-book-trade", SHORT_GOLD)],
    ),
    "POST /loss-limits": Trial(
        last("loss-limits"),
        {"participant": "FIRM-A", "account": "ACC1"},
        {"house_account": "HOUSE-A", "keep": [GOLD]},
        [{"house_account": "SPARE"}, {"keep": [LATER]}],
    ),
    "POST /declare-default": Trial(
        last("defaults"),
        {"participant": "FIRM-A"},
        {"unportable": ["ACC1"]},
        [{"port_by": "2026-09-03T12:00:00+09:00"}, {"unportable": ["HEDGER"]}],
        rulebook="dojima-2018",
    ),
    "POST /move-deadline": Trial(
        lambda exchange: exchange.admin("clearing-status")["open_days"][0],
        {"to": f"{DAY}T15:00:00+09:00"},
        {"deadline": "give-up"},
        [{"deadline": "cutoff"}],
        moves=("cutoff",),
    ),
    "POST /hours": Trial(
        last("measures", "hours"),
        {"day": "2026-09-02", "products": ["GOLD"]},
        {"pre_open": "08:10", "non_cancel_before_close": 30},
        [{"non_cancel_before_open": 120}, {"pre_close": "15:30"}, {"pre_open": "08:20"}],
    ),
    "POST /contract-dates": Trial(
        lambda exchange: exchange.admin("measures")["contract_dates"][0],
        {"symbol": "GOLD-202712"},
        {"first_trading_day": "2027-01-06"},
        [{"last_trading_day": "2027-12-20"}],
    ),
    "PATCH /limits": Trial(
        one("limits"), {}, {"order_lots": 500}, [{"resting_orders": 70}, {"order_lots": None}]
    ),
    "PATCH /participants/{id}": Trial(
        one("participants/CLIENT"),
        {},
        {"name": "Client", "clearer": {"rubber": "CLEARER"}, "offers_dma": False},
        [{"clearer": {"agricultural": "FIRM-A"}}, {"name": None}, {"clearer": {"rubber": None}}],
        path="participants/CLIENT",
    ),
    "PATCH /intermediaries/{id}": Trial(
        one("intermediaries/AGENT"),
        {},
        {"foreign": True},
        [{"pledged": True}],
        path="intermediaries/AGENT",
    ),
    "PATCH /accounts/{id}": Trial(
        one("accounts/ACC1"),
        {},
        {"name": "One", "position_limits": {"GOLD": 50}},
        [{"position_limits": {"PLAT": 9}}, {"self_trade_prevention": True}, {"name": None}],
        path="accounts/ACC1",
    ),
    "PATCH /sessions/{id}": Trial(
        one("sessions/DMA"),
        {},
        {"max_order_lots": 5, "max_order_value": "900000000", "position_limits": {"GOLD": 50}},
        [{"max_order_lots": 6}, {"position_limits": {"PLAT": 9}}, {"max_order_value": None}],
        path="sessions/DMA",
    ),
    "POST /imports/accounts": Trial(
        one("accounts/SPARE"),
        {},
        b"id,name,position_limits.GOLD\nSPARE,Spare,50",
        [b"id,position_limits.PLAT\nSPARE,9"],
        moves=("position_limits_PLAT",),
    ),
    "POST /imports/participants": Trial(
        one("participants/CLEARER"),
        {},
        b"id,name\nCLEARER,Clearer",
        [b"id,payments\nCLEARER,confirmed"],
        moves=("payments",),
    ),
    "POST /base-price": records(
        by("symbol", "base_price", "contracts"),
        {"symbol": "GOLD-202702", "price": "20100"},
        {"symbol": "GOLDR", "price": "20200"},
        moves=("GOLDR",),
    ),
    "POST /imports/base-prices": records(
        by("symbol", "base_price", "contracts"),
        b"symbol,price\nGOLD-202704,20100",
        b"symbol,price\nGOLDR,20300",
        moves=("GOLDR",),
    ),
    "PUT /settlement-prices/{day}": records(
        by("symbol", "price", f"settlement-prices/{DAY}"),
        {"RSS3-202612": "300"},
        {"CORN-202701": "40000"},
        path=f"settlement-prices/{DAY}",
    ),
    "POST /imports/settlement-prices/{day}": records(
        by("symbol", "price", f"settlement-prices/{DAY}"),
        b"symbol,price\nPALL-202612,5000",
        b"symbol,price\nSILVER-202612,200",
        path=f"imports/settlement-prices/{DAY}",
    ),
    "POST /halt": records(each("measures", "halts"), {"product": "PLAT"}, {"product": "CORN"}),
    "POST /limit-width": records(
        each("measures", "limit_widths"),
        {"product": "GOLDM", "width": "700"},
        {"product": "GOLD", "width": "900"},
    ),
    "POST /central-month": records(
        each("measures", "central_months"), {"symbol": GOLD}, {"symbol": "PLAT-202612"}
    ),
    "POST /calendar": records(
        each("measures", "calendar"),
        {"day": "2026-09-08", "status": "closed"},
        {"day": "2026-09-21", "status": "holiday-trading"},
    ),
    "POST /raise-margin": records(
        each("margin-terms", "raises"),
        {"participant": "FIRM-A", "percent": "120", "account": "ACC1"},
        {"participant": "FIRM-A", "percent": "110"},
    ),
    "POST /risk-limit": records(
        each("margin-terms", "risk_limits"),
        {"participant": "B", "amount": "1"},
        {"participant": "C", "amount": "2"},
    ),
    "POST /arrangements": records(
        each("arrangements"),
        {"kind": "give-up", "agent": "B", "principal": "C"},
        {"kind": "proxy", "agent": "B", "principal": "C"},
    ),
    "POST /filing-suspensions": records(
        each("filing-suspensions"),
        {"kind": "transfer", "product": "PLAT"},
        {"kind": "transfer", "product": "CORN"},
    ),
    "POST /addressees": records(
        each("addressees"),
        {"participant": "B", "account": "B", "symbol": "AZUKI-202610", "addressee": "One"},
        {"participant": "B", "account": "B", "symbol": "AZUKI-202611", "addressee": "Two"},
        rulebook="odex",
    ),
    "POST /suspend": rulings(
        {"participant": "C", "within": ["PLAT"]}, {"participant": "C", "within": ["CORN"]}
    ),
    "POST /close-only": rulings({"account": "C", "until": "2026-09-04"}, {"account": "C"}),
    "POST /bar": rulings({"account": "C", "within": ["PLAT"]}, {"account": "C"}),
    "POST /cap": rulings(
        {"account": "C", "capped": "volume", "lots": 5},
        {"account": "C", "capped": "order-size", "lots": 2},
    ),
    "POST /holder-limit": rulings(
        {"holder": "HEDGER", "within": ["PLAT"], "lots": 5},
        {"holder": "HEDGER", "within": ["CORN"], "lots": 6},
    ),
    "POST /hedge-approval": rulings(HEDGE | {"direction": "long"}, HEDGE | {"direction": "short"}),
}

NO_STANDING_TERMS = {
    "it makes a new member, and refuses one that exists": (
        "POST /participants, POST /intermediaries, POST /accounts, POST /sessions"
    ),
    "it ends what it names, whole": (
        "DELETE /participants/{id}, DELETE /intermediaries/{id}, DELETE /accounts/{id}, "
        "DELETE /sessions/{id}, POST /lift, POST /resume, POST /reinstate, "
        "POST /withdraw-invoice-number, DELETE /settlement-prices/{day}"
    ),
    "it turns one switch on or off": (
        "POST /kill-switch, POST /kill-switch/release, POST /sessions/disable, "
        "POST /sessions/enable"
    ),
    "it sets one value, which it requires": (
        "POST /reference-price, POST /correct, POST /clock, POST /move-payments, "
        "POST /end-doubt, "
        "POST /deliveries/{delivery}/schedule"
    ),
    "it gives or takes one operator's rights, or one token": (
        "POST /operators, PATCH /operators/{name}, DELETE /operators/{name}, "
        "PUT /operator-token/{name}, PUT /participant-token/{id}, DELETE /participant-token/{id}"
    ),
    "its terms are the file's": "POST /apply-file",
    "it opens a new case": (
        "POST /declare-close-out, POST /correct-account, POST /reassign-proxy, POST /give-up, "
        "POST /off-book-trade, POST /transfer, POST /port-customer, POST /offer-early-delivery, "
        "POST /deliveries/{delivery}/alternative, POST /deliveries/{delivery}/claim, "
        "POST /cases/{case}/return"
    ),
    "it answers a case, once": (
        "POST /cases/{case}/approve, POST /cases/{case}/reject, POST /cases/{case}/consent, "
        "POST /cases/{case}/decline, POST /cases/{case}/withdraw, POST /cases/{case}/award"
    ),
    "it moves orders, lots or money, once": (
        "POST /cancel-orders, POST /bust, POST /reverse-trade, POST /unwind, POST /tear-up, "
        "POST /close-defaulted, POST /collateral/deposit, POST /collateral/withdraw, "
        "POST /payments/{payment}/confirm, POST /deliveries/{delivery}/record, "
        "POST /deliveries/{delivery}/fail, POST /allocate-loss, POST /adopt-loss-plan, "
        "POST /recover, POST /borrow-fund"
    ),
    "it changes nothing in the market": "POST /announce, POST /rehearse-default, POST /switchover",
}


@pytest.fixture(scope="module")
def exchange_under(tmp_path_factory):
    started = {}

    def find(rulebook):
        if rulebook not in started:
            prices = {"ose": 'GOLD = "20000"', "odex": 'RICE = "25000"'}.get(rulebook, "")
            folder, members = tmp_path_factory.mktemp(rulebook), MEMBERS + MORE_MEMBERS
            config = write_config(folder, rulebook=rulebook, base_prices=prices, members=members)
            started[rulebook] = InProcessExchange(config).start()
        return started[rulebook]

    yield find
    for exchange in reversed(started.values()):
        exchange.kill()


def test_each_changing_route_is_tried_or_has_no_standing_terms():
    classed = [route for routes in NO_STANDING_TERMS.values() for route in routes.split(", ")]
    assert sorted([*TRIALS, *classed]) == sorted(OPERATIONS)
    assert not [route for route in classed if "x-patch" in OPERATIONS[route]]


@pytest.mark.parametrize("route", TRIALS)
def test_a_term_that_is_not_named_stays(exchange_under, route):
    trial, (method, path) = TRIALS[route], route.split(" /")
    exchange = exchange_under(trial.rulebook)

    def send(terms):
        if isinstance(terms, dict) and method != "PUT":
            terms = trial.subject | terms | {"reason": "a test"}
        exchange.admin(trial.path or path, terms, method=method)
        return trial.view(exchange)

    for other, body in trial.before:
        exchange.admin(other, body | {"reason": "a test"})
    before = send(trial.first)
    assert before
    for terms in trial.then:
        after = send(terms)
        named = {*trial.moves, "source", *(flat(terms) if isinstance(terms, dict) else ())}
        assert after != before, terms
        kept = {key: value for key, value in before.items() if key not in named}
        assert {key: after.get(key) for key in kept} == kept, terms
        before = after


def test_each_route_refuses_an_unknown_key_in_its_body(exchange_under):
    exchange = exchange_under("ose")
    for route, operation in OPERATIONS.items():
        method, path = route.split(" /")
        path = re.sub(r"\{\w+}", "1", path.replace("{day}", DAY))
        body, status, cause = {"surprise": "1"}, 422, r"body\.surprise: is not known"
        if "text/csv" in operation.get("requestBody", {}).get("content", {}):
            continue  # A file has columns, which the tests of imports try.
        if method == "DELETE":
            path, cause = f"{path}?reason=a+test", "takes none"
        if method == "PUT" and "-token" not in path:
            status, cause = 409, "surprise is not a contract"
        with refused(status, cause):
            exchange.admin(path, body, method=method)


def test_a_figure_is_never_left_behind_one_that_comes_before_it(exchange_under):
    exchange = exchange_under("odex")

    def send(**terms):
        exchange.admin("final-terms", {"symbol": "RICE-202702", "reason": "a test", **terms})
        return exchange.admin("final-terms")[-1]

    send(value="26000")
    with refused(409, "the value 26000 stands.*give value as null"):
        send(index="25500")
    with refused(422, "give a key to change"):
        send()
    assert "value" not in send(index="25500", value=None)
    assert not send(index=None)["by_fallback"]  # Taking a figure back decides nothing.
    assert send(symbol="RICE-202704")["by_fallback"]


def test_new_terms_need_their_required_keys(exchange_under):
    with refused(422, r"body\.kind: is required"):
        exchange_under("ose").admin("assets", {"asset": "NEW", "barred": True, "reason": "a test"})
