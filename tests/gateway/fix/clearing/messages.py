"""Clearing requests, each with every field that FIX 4.4 requires, and the firms that send them.

A has a trading session, a drop copy, a DMA customer and sessions that cannot clear. N clears
through C.
"""

from itertools import count

import pytest

from tests.support.exchange import GOLD, PASSWORD
from tests.support.fix_harness import Trader
from tests.support.versions import FIX42, FIX44, FIX50

in_both_versions = pytest.mark.versions(FIX44, FIX50)

RICE = "RICE-202612"
DAY = "20260901"
TIME = "60=20260901-00:30:00"
ACCOUNTS = {
    "A": {"HOUSE-A": "house", "ACC1": "customer", "OMNI": "customer-omnibus"},
    "B": {"HOUSE-B": "house", "OMNI-B": "customer-omnibus"},
    "C": {"HOUSE-C": "house"},
    "N": {"HOUSE-N": "house"},
}
_ids = (f"id{number}" for number in count(1))


def members(version):
    """B speaks the other version, and C is strict."""
    other = FIX50 if version == FIX44 else FIX44
    sessions = {
        "A": ("A", version, 'account = "HOUSE-A"'),
        "COPY": ("A", version, 'role = "drop-copy"'),
        "DMA": ("A", version, 'role = "dma"\naccount = "ACC1"'),
        "DATA": ("A", version, 'role = "market-data"'),
        "OLD": ("A", FIX42, 'account = "HOUSE-A"'),
        "B": ("B", other, 'account = "HOUSE-B"'),
        "C": ("C", version, 'account = "HOUSE-C"\nstrict = true'),
        "N": ("N", version, 'account = "HOUSE-N"'),
    }
    text = ""
    for firm, accounts in ACCOUNTS.items():
        text += f'[[participant]]\nid = "{firm}"\n' + ('clearer = "C"\n' if firm == "N" else "")
        for name, kind in accounts.items():
            text += f'[[account]]\nid = "{name}"\nparticipant = "{firm}"\nkind = "{kind}"\n'
    for name, (firm, spoken, terms) in sessions.items():
        text += f'[[session]]\ncomp_id = "{name}"\nparticipant = "{firm}"\nversion = "{spoken}"\n'
        text += f'password = "{PASSWORD}"\n{terms}\n'
    return text, {name: terms[1] for name, terms in sessions.items()}


def open_market(open_harness, version, symbol=GOLD, **tables):
    text, versions = members(version)
    harness = open_harness(members=text, journal="sync = false", **tables)
    harness.symbol = symbol
    harness.speak(versions)
    return harness


def open_rice_market(open_harness, version):
    prices = 'RICE = "25000"\nSOY = "70000"'
    return open_market(open_harness, version, RICE, rulebook="odex", base_prices=prices)


def traders(harness, names) -> list[Trader]:
    return [harness.trader(name) for name in names.split()]


def trade(buyer, seller, terms, buying="", selling=""):
    """Both orders' reports are dropped. Returns the trade's id."""
    seller.sells(terms, selling)
    buyer.buys(terms, buying)
    (fill,) = seller.take()
    assert fill.matches({150: "F", 39: "2"})
    return fill[527]


def party(name, role):
    return f"453=1 448={name} 447=D 452={role}"


def side(code, more=""):
    return f"54={code} 37=NONE {more}"


def trade_report(head, *sides, symbol=RICE, lots=3, price=25000):
    named = "" if "571=" in head else f"571={next(_ids)}"
    dated = "" if " 75=" in f" {head}" else f"75={DAY}"
    return (
        f"35=AE {named} {head} 570=N 55={symbol} 32={lots} 31={price} {dated} {TIME} "
        f"552={len(sides)} {' '.join(sides)}"
    )


def allocation(more, trade_id=None, *, lots=0, action=0, side=1, symbol=RICE):
    named = "" if more.startswith("70=") else f"70={next(_ids)}"
    execution = "" if trade_id is None else f"124=1 32={lots} 527={trade_id}"
    return (
        f"35=J {named} 71={action} 626=8 857=0 {execution} 54={side} 55={symbol} 53={lots} 6=0 "
        f"75={DAY} {more}"
    )


def maintenance(more, account, day, *, symbol=GOLD, kind=3, action=1):
    named = "" if more.startswith("710=") else f"710={next(_ids)}"
    return (
        f"35=AL {named} 709={kind} 712={action} 715={day} 1={account} 581=1 55={symbol} {TIME} "
        f"{more}"
    )


def positions(day=DAY, account="*", more=""):
    return f"35=AN 710={next(_ids)} 724=0 1={account} 581=1 715={day} {TIME} {more}"


def settle(harness, day, prices):
    """Fix the day's prices, and let it be run. Returns each account's statement."""
    harness.admin(f"settlement-prices/{day}", prices, "PUT")
    harness.move_clock(f"{day}T19:30:00+09:00")
    return {row["account"]: row for row in harness.admin(f"statements/{day}")}


def variation(statements, account):
    row = statements[account]
    return int(row["trade_variation"]), int(row["mark_variation"])


def on_the_wire(name, encoding="utf-8"):
    return name.encode(encoding).decode("latin-1")
