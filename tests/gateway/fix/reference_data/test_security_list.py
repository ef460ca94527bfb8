"""The list of contracts, and their definitions."""

from itertools import combinations

import pytest

from tests.support.exchange import GOLD

SPREAD = f"{GOLD}-202612"
with_lists = pytest.mark.versions("FIX.4.4", "FIX.5.0SP2")


def listed(harness, prefix=""):
    return sorted(
        row["symbol"] for row in harness.admin("contracts") if row["symbol"].startswith(prefix)
    )


def symbols_in(messages):
    return sorted(symbol for message in messages for symbol in message.all(55))


@with_lists
def test_a_list_gives_a_contracts_terms_or_says_why_not(a):
    a.send(f"35=x 320=q1 559=0 55={GOLD}")
    (found,) = a.expect(
        f"35=y 320=q1 560=0 393=1 893=Y 146=1 55={GOLD} 167=FUT 200=202610 541=20261027 "
        "231=1000 15=JPY"
    )
    later = ["1", "19000", "21000"] if found[8] == "FIXT.1.1" else [None] * 3
    assert [found.get(tag) for tag in (969, 1148, 1149)] == later
    for request, answer in [
        ("0 55=NOPE", "560=2 146="),
        ("1 167=OPT", "560=2 146="),
        ("0", "560=1 55=[N/A] 58~55"),
        ("4 263=1", "560=1 55=[N/A] 58~263"),
    ]:
        a.send(f"35=x 320=q2 559={request}")
        assert a.expect(f"35=y 320=q2 {answer}")[0][322] != found[322]


@with_lists
def test_a_long_list_comes_in_fragments_and_spreads_only_on_request(harness, a):
    pairs = combinations(listed(harness, "GOLD-"), 2)
    for request, wanted in [
        ("559=2 55=GOLD", listed(harness, "GOLD-")),
        ("559=1 55=GOLD 167=MLEG", [f"{near}-{far[-6:]}" for near, far in pairs]),
        ("559=4", listed(harness)),
    ]:
        a.send(f"35=x 320=q1 {request}")
        parts = a.take()
        assert symbols_in(parts) == wanted
        assert {part[393] for part in parts} == {str(len(wanted))}
        assert [part[893] for part in parts] == ["N"] * (len(parts) - 1) + ["Y"]
    assert len(parts) > 1


def test_definitions_come_singly_or_as_a_list(harness, a):  # As FIX 4.2 asks for a list.
    a.send("35=c 320=q1 321=0 55=GOLD 200=202610")
    a.send(f"35=c 320=q2 321=0 55={SPREAD}")
    a.send("35=c 320=q3 321=0 55=NOPE")
    a.send("35=c 320=q4 321=2")
    a.expect(
        f"35=d 320=q1 323=1 55={GOLD} 167=FUT 200=202610 231=1000 15=JPY",
        f"35=d 320=q2 323=1 55={SPREAD}",
        "35=d 320=q3 323=6 55=NOPE",
        "35=d 320=q4 323=5 58~321",
    )
    a.send("35=c 320=q5 321=3 55=GOLD")
    months = a.take()
    assert symbols_in(months) == listed(harness, "GOLD-")
    assert {month[323] for month in months} == {"1" if months[0][8] == "FIX.4.4" else "4"}
    assert months[0].get(393) == ("6" if months[0][8] == "FIX.4.2" else None)
