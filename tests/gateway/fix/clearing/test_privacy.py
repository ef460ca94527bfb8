"""Two days of everything, after which no firm's output holds another's names or figures.

A, B and C trade with one another, and H is a holder with accounts at both A and B. Each firm's
names start with a word of its own, and each figure that is private to it occurs nowhere else.
"""

import re

import pytest

from tests.gateway.fix.clearing.messages import (
    RICE,
    allocation,
    maintenance,
    party,
    positions,
    settle,
    side,
    trade_report,
)
from tests.support.exchange import PASSWORD
from tests.support.versions import FIX42, FIX44, FIX50

WORDS = {"A": "ASH", "B": "BEECH", "C": "CEDAR"}
SESSIONS = {
    "": (FIX44, ""),
    "-OLD": (FIX42, ""),
    "-COPY": (FIX50, 'role = "drop-copy"'),
    "-FEED": (FIX44, 'role = "market-data"'),
}
DMA = "ASH-DMA"
ENVELOPE = (8, 9, 10, 34, 52, 45, 17, 37, 527, 880, 1003)  # Counters, which may be any number.


def members():
    text = ""
    for firm, word in WORDS.items():
        text += f'[[participant]]\nid = "{firm}"\n'
        for name, terms in (
            ("HOUSE", 'kind = "house"'),
            ("OMNI", 'kind = "customer-omnibus"'),
            ("H", 'kind = "customer"\nholder = "H"'),
        ):
            text += f'[[account]]\nid = "{word}-{name}"\nparticipant = "{firm}"\n{terms}\n'
        for suffix, (version, role) in SESSIONS.items():
            terms = role or f'account = "{word}-HOUSE"'
            text += f'[[session]]\ncomp_id = "{word}{suffix}"\nparticipant = "{firm}"\n'
            text += f'version = "{version}"\npassword = "{PASSWORD}"\n{terms}\n'
    text += '[[account]]\nid = "DIRECT"\nparticipant = "A"\nkind = "customer"\n'
    text += f'[[session]]\ncomp_id = "{DMA}"\nparticipant = "A"\nrole = "dma"\naccount = "DIRECT"\n'
    return f'{text}password = "{PASSWORD}"\n'


@pytest.fixture
def market(open_harness):
    prices = 'RICE = "25000"\nSOY = "70000"'
    harness = open_harness(
        members=members(), rulebook="odex", base_prices=prices, journal="sync = false"
    )
    harness.symbol = RICE
    versions = {
        f"{word}{end}": each[0] for word in WORDS.values() for end, each in SESSIONS.items()
    }
    harness.speak(versions | {DMA: FIX44})
    for name in [*versions, DMA]:
        harness.trader(name)
    return harness


def output_of(market, word):
    texts = []
    for name in [word] if word == DMA else [f"{word}{end}" for end in SESSIONS]:
        trader = market.trader(name)
        trader.take()
        for message in trader.client.transcript:
            texts += [value for tag, value in message.fields if tag not in ENVELOPE]
    return "\n".join(texts)


def found_in(output, secrets):
    return {each for each in secrets if re.search(rf"(?<![\w.:]){each}(?![\w.:])", output)}


def play(market):
    """Gives the figures that are private to each firm."""
    a, b, c = (market.trader(word) for word in WORDS.values())

    def refused(trader, request):
        trader.take()
        trader.send(request)
        answer = trader.take()[0]
        assert answer.get(58), answer
        assert answer.get(150) != "0", answer

    # H comes to hold 173 at A, in fills of other sizes, and has 41 more working.
    for lots, seller in ((100, c), (73, b)):
        seller.sells(f"{lots}@25000")
        a.buys(f"{lots}@25000", "1=ASH-H")
    a.send("35=D 11=ASH-ORDER 54=1 38=41 44=24900 1=ASH-H")
    a.sells("7@25000", f"1=ASH-OMNI {party('ASH-CUSTOMER', 3)}")
    b.send(f"35=D 11=BEECH-ORDER 54=1 38=7 44=25000 1=BEECH-OMNI {party('BEECH-CUSTOMER', 3)}")
    trade_id = b.take()[-1][527]
    refused(b, "35=D 11=b2 54=1 38=300 44=24900 1=BEECH-H")
    market.action("cap", holder="H", capped="gross-position", lots=250)
    refused(b, "35=D 11=b3 54=1 38=60 44=24900 1=BEECH-H")
    market.action("cap", holder="H", capped="volume", lots=240)
    refused(b, "35=D 11=b4 54=2 38=30 44=25100 1=BEECH-H")

    # Lots that come by no order meet the same limits, and their refusals go to two firms.
    c.take()
    c.send(trade_report("571=CEDAR-FILING 828=1", side(2, party("B", 17)), lots=300))
    case = c.take()[0][818]
    refused(b, trade_report(f"856=2 881={case}", side(1, "1=BEECH-H"), lots=300))
    b.send(trade_report(f"571=BEECH-ANSWER 856=2 881={case}", side(1, "1=BEECH-HOUSE"), lots=300))
    market.action("arrangements", kind="give-up", agent="B", principal="C")
    b.send(allocation(f"70=BEECH-GIVE {party('C', 14)}", trade_id, lots=7))
    case = b.take()[-1][793]
    c.take()
    c.send(f"35=AT 755=C{case} 70=CEDAR-TAKE 60=20260901-00:30:00 87=0 78=1 79=CEDAR-OMNI")
    assert c.take()[0][87] == "0"
    market.action("bust", trade_id=int(trade_id))

    market.action("collateral/deposit", account="ASH-H", asset="cash", quantity="1234567")
    market.action("collateral/deposit", account="BEECH-HOUSE", asset="cash", quantity="2345678")
    market.action("raise-margin", participant="C", account="CEDAR-HOUSE", percent="137")
    market.action("risk-limit", participant="C", amount="3456789")
    statements = settle(market, "2026-09-01", {RICE: "25130"})
    market.move_clock("2026-09-02T09:30:00+09:00")
    transfer = f"710=ASH-MOVE {party('B', 17)} 702=1 703=TRF 704=11"
    a.send(maintenance(transfer, "ASH-H", "20260902", symbol=RICE, kind=4))
    asked = b.take()[-1]
    consent = f"710=BEECH-MOVE 714={asked[721]} 702=1 703=TRF 704=11"
    b.send(maintenance(consent, "BEECH-OMNI", "20260902", symbol=RICE, kind=4))
    market.action(f"cases/{asked[713][1:]}/approve")
    market.action("declare-default", participant="C")
    for trader in (a, b, c, market.trader(DMA)):
        for request in (positions(), positions("20260902"), "35=BB 909=k", "35=AF 584=m 585=7"):
            trader.send(request)
        for day in ("20260901", "20260902"):
            trader.send(f"35=AD 568=r{day} 569=0 715={day}")

    figures = {"ASH": {"173", "41", "1234567"}, "BEECH": {"2345678"}, "CEDAR": {"137", "3456789"}}
    for account, row in statements.items():
        amounts = {row[name].lstrip("-") for name in ("trade_variation", "margin", "call")}
        figures.get(account.partition("-")[0], set()).update(amounts - {"0"})
    return figures


def test_no_firm_is_sent_anothers_names_or_figures(market):
    figures = play(market)
    outputs = {word: output_of(market, word) for word in (*WORDS.values(), DMA)}
    for owner, secrets in figures.items():
        assert found_in(outputs[owner], secrets) == secrets
        assert f"{owner}-H" in outputs[owner]
        for reader, output in outputs.items():
            if reader != owner:
                assert found_in(output, secrets) == set(), f"{reader} was told of {owner}"
                assert f"{owner}-" not in output.replace(reader, ""), f"{reader} read {owner}"
