"""Who an order is from: routing fields, ids by OnBehalfOfCompID, Parties and SecurityID."""

import xml.etree.ElementTree as ET

import pytest

from gateway.fix.wire.dictionaries import dictionary_path
from gateway.fix.wire.versions import VERSIONS
from matching.model.commands import EnterOrder
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.gateway.fix.clearing.messages import open_market, traders
from tests.support.exchange import GOLD, MEMBERS, PASSWORD
from tests.support.fix_harness import _now, fields_of

FIX42, FIX44, FIX50 = "FIX.4.2", "FIX.4.4", "FIX.5.0SP2"
in_44 = pytest.mark.versions(FIX44)
with_groups = pytest.mark.versions(FIX44, FIX50)
restarts = pytest.mark.parametrize("kill", [False, True], ids=["from a snapshot", "from the log"])

ROUTING = "115=C1 116=DESK 144=OSAKA 50=TOM 142=TOKYO 57=MATCH"
REVERSED = "128=C1 129=DESK 145=OSAKA 57=TOM 143=TOKYO 50=MATCH"
SECURITY = f"48={GOLD} 22=8"
PARTIES = "453=2 448=ALICE 447=D 452=3 448=T7 447=D 452=11 802=1 523=Tom 803=2"


def send_with_groups(trader, kind, text):
    """The harness would keep only the last of each tag."""
    defaults = f"55={GOLD} 54=1 60={_now()}" + ("" if kind == "F" else " 40=2 44=20000")
    fields = sorted(fields_of(f"{text} {defaults}"), key=lambda field: field[0] not in (50, 115))
    trader.send_bytes(kind, "".join(f"{tag}={value}\x01" for tag, value in fields).encode())


@restarts
def test_routing_comes_back_on_every_report_of_an_order(harness, a, b, kill):
    a.send(f"35=D {ROUTING} 11=X 54=1 38=10 44=20000 {SECURITY}")
    a.expect(f"150=0 {REVERSED} {SECURITY}")
    harness.restart(kill=kill)
    b.sells("4@20000")
    trade_id = harness.admin(f"trades/{GOLD}")[0]["trade_id"]
    harness.action("correct", trade_id=trade_id, price="19999")
    harness.action("bust", trade_id=trade_id)
    harness.move_clock("2026-09-01T15:50:00+09:00")
    a.expect(*[f"150={kind} {REVERSED} {SECURITY}" for kind in "FGHDC"])


def test_routing_comes_back_on_refusals_and_statuses(a):
    a.send(f"35=D {ROUTING} 11=X 54=1 38=0 44=20000 {SECURITY}")
    a.send(f"35=F {ROUTING} 11=Y 41=X {SECURITY}")
    a.send(f"35=H {ROUTING} 11=X {SECURITY}")
    a.expect(f"150=8 {REVERSED} {SECURITY}", f"35=9 {REVERSED} 48=", f"150=I {REVERSED} {SECURITY}")


@with_groups
def test_mass_requests_are_answered_to_the_asker_and_each_order_to_its_owner(a):
    a.send("35=AF 115=C1 584=m 585=7")
    a.expect("150=I 911=0 128=C1")
    a.rests("buy 1@20000", "X", "115=C1 116=DESK 50=TOM")
    a.send("35=AF 50=RISK 584=m 585=7")
    a.expect("150=I 128=C1 129=DESK 57=RISK")
    a.send("35=q 115=C1 50=RISK 11=m 530=1 55=NOPE")
    a.send(f"35=q 115=C1 50=RISK 11=m 530=1 55={GOLD} {SECURITY}")
    a.expect("35=r 531=0 128=C1", f"35=r 533=1 128=C1 57=RISK {SECURITY}", "150=4 129=DESK 57=TOM")


@in_44
def test_a_replace_changes_the_routing_that_it_gives(a, b):
    a.rests("buy 5@20000", "X", "115=C1 116=DESK 50=TOM")
    a.send("35=G 115=C1 50=ANN 11=Y 41=X 38=4")
    b.sells("1@20000")
    a.expect("150=5 128=C1 129=DESK 57=ANN", "150=F 128=C1 129=DESK 57=ANN")


@restarts
@in_44
def test_each_party_behind_a_session_has_its_own_ids(harness, a, kill):
    orders = [
        a.rests(f"buy {lots}@20000", "X", f"59=1 {party}")
        for lots, party in enumerate(["115=C1", "115=C2", "115=C3", ""], 1)
    ]
    assert {row["client_id"] for row in harness.admin("orders?client_id=X")["orders"]} == {"X"}
    a.send("35=F 115=C1 11=Y 41=X")
    a.expect(f"150=4 37={orders[0][37]} 128=C1")
    harness.move_clock("2026-09-02T09:30:00+09:00")
    harness.restart(kill=kill)
    a.send("35=D 115=C2 11=X 54=1 38=9 44=20000")
    a.send("35=G 115=C3 11=Y 41=X 38=7 59=1")
    a.send("35=F 11=Y 41=X")
    a.send("35=F 115=C2 11=Y 41=X")
    a.expect(
        f"150=8 103=6 37={orders[1][37]} 128=C2",
        f"150=5 37={orders[2][37]} 11=Y 41=X 128=C3",
        f"150=4 37={orders[3][37]} 128=",
        f"150=4 37={orders[1][37]} 128=C2",
    )


@with_groups
@pytest.mark.parametrize("owner", ["115=C1", ""])
def test_one_party_cannot_reach_another_s_order(harness, a, owner):
    order_id = a.rests("buy 5@20000", "X", owner)[37]
    a.send(f"35=G {owner} 11=R 41=X 38=0")
    a.take()
    names = ["41=X", "41=R", f"41=nope 37={order_id}"]
    for name in [*names, f"37={order_id}"] if a.version == FIX50 else names:
        a.send(f"35=F 115=C2 11=Y {name} 54=1")
        a.send(f"35=G 115=C2 11=Y {name} 54=1 38=1 44=20000")
        a.expect(*["35=9 37=NONE 102=1 128=C2"] * 2)
    a.send(f"35=H 115=C2 11=X 37={order_id}")
    a.send("35=AF 115=C2 584=m 585=7")
    a.send("35=q 115=C2 11=m 530=7")
    a.expect("150=I 37=NONE", "150=I 911=0", "35=r 533=0")
    assert harness.book() == ("5@20000", "")


@in_44
def test_the_session_itself_reaches_any_order_that_is_not_in_doubt(a):
    a.rests("buy 1@20000", "only", "115=C1")
    first, _ = [a.rests("buy 1@20000", "X", f"115={party}") for party in ("C1", "C2")]
    a.send("35=G 115=C1 11=refused 41=only 38=0")
    a.send("35=F 11=Y 41=refused")
    a.expect("35=9", "150=4 41=only 128=C1")
    a.send("35=F 11=Z 41=X")
    a.send("35=H 11=X")
    a.expect("35=9 102=99 58~OnBehalfOfCompID", "35=j 58~OnBehalfOfCompID")
    a.send(f"35=F 11=Z 41=X 37={first[37]}")
    a.send("35=q 11=m 530=7")
    a.expect(f"150=4 37={first[37]} 128=C1", "35=r 533=1", "150=4 128=C2")


@in_44
def test_an_order_from_before_parties_were_kept_belongs_to_whoever_changes_it(harness):
    client = harness.connect("A", FIX44).logon(reset=True)
    terms = (GOLD, Side.BUY, "20000", 5, TimeInForce.FAS, PositionEffect.OPEN)
    harness.exchange.rig.exchange.processor.submit(EnterOrder("A", "X", None, *terms))
    common = {55: GOLD, 54: 1, 38: 4, 40: 2, 44: 20000, 60: _now()}
    client.send("D", {115: "C1", 11: "X", **common})
    client.send("G", {115: "C1", 11: "Y", 41: "X", **common})
    client.send("G", {115: "C2", 11: "Z", 41: "Y", **common})
    answers = [(each.get(150), each.get(103), each.get(102)) for each in client.sync()]
    assert answers[1:] == [("8", "6", None), ("5", None, None), (None, None, "1")]


@with_groups
@restarts
def test_parties_stay_with_an_order_until_a_replace_gives_others(harness, a, b, kill):
    send_with_groups(a, "D", f"11=X 38=10 {PARTIES}")
    send_with_groups(a, "D", f"11=bad 38=0 {PARTIES}")
    a.expect(f"150=0 {PARTIES}", f"150=8 {PARTIES}")
    harness.restart(kill=kill)
    send_with_groups(a, "G", "11=Y 41=X 38=0")
    send_with_groups(a, "G", "11=Y 41=X 38=9")
    a.expect(f"35=9 {PARTIES if a.version == FIX50 else '453='}", f"150=5 {PARTIES}")
    others = "453=1 448=T8 447=D 452=11"
    send_with_groups(a, "G", f"11=Z 41=Y 38=8 {others}")
    b.sells("1@20000")
    a.expect(f"150=5 {others}", f"150=F {others}")


@with_groups
def test_parties_come_whole_on_revisions_and_mass_cancels(harness, a, b):
    send_with_groups(a, "D", f"11=X 38=10 {PARTIES}")
    b.sells("1@20000")
    _, fill = a.take()
    harness.action("correct", trade_id=fill[527], price="19999")
    harness.action("bust", trade_id=fill[527])
    a.expect(*[f"150={kind} {PARTIES}" for kind in "GHD"])
    askers = "453=2 448=T1 447=D 452=36 448=T2 447=D 452=36" if a.version == FIX50 else ""
    body = "".join(f"{field}\x01" for field in f"11=m 530=7 60={_now()} {askers}".split())
    a.send_bytes("q", body.encode())
    a.expect(f"35=r 533=1 {askers}", f"150=4 {PARTIES}")


@pytest.mark.versions(FIX42)
def test_in_fix_42_client_id_is_returned(a, b):
    a.rests("buy 5@20000", "X", "109=ALICE")
    b.sells("1@20000")
    a.send("35=G 11=Y 41=X 38=0")
    a.expect("150=F 109=ALICE 453=", "35=9 109=ALICE")


@in_44
def test_a_leg_has_its_own_security_id(a, b):
    spread = f"{GOLD}-202612"
    a.rests("buy 1@5", "X", f"55={spread} 48={spread} 22=8 115=C1")
    b.sells("1@5", f"55={spread}")
    a.expect(*[f"55={name} 48={name} 128=C1" for name in (spread, GOLD, "GOLD-202612")])


@in_44
def test_too_much_to_echo_is_refused(a):
    parties = " ".join(f"448={'P' * 60}{number} 447=D 452=11" for number in range(30))
    send_with_groups(a, "D", f"115=C1 11=X 38=1 453=30 {parties}")
    a.expect("150=8 103=99 128=C1 453= 58~2048")


@in_44
def test_a_replace_cannot_change_whom_an_omnibus_order_books_to(open_harness):
    pool = '[[account]]\nid = "POOL"\nparticipant = "FIRM-A"\nkind = "customer-omnibus"\n'
    a = open_harness(members=MEMBERS + pool).trader("A")
    a.rests("buy 5@20000", "X", "1=POOL 453=1 448=ALICE 447=D 452=3")
    a.send("35=G 11=Y 41=X 38=4 453=1 448=BOB 447=D 452=3")
    a.send("35=G 11=Y 41=X 38=4 453=1 448=ALICE 447=D 452=3")
    a.expect("35=9 58~customer", "150=5 448=ALICE")


def test_a_drop_copy_of_any_version_names_the_session_trader_and_customer(open_harness):
    versions = {"NEW": FIX50, "D42": FIX42, "D44": FIX44, "D50": FIX50}
    sessions = "".join(
        f'[[session]]\ncomp_id = "{name}"\nparticipant = "FIRM-A"\nversion = "{version}"\n'
        f'password = "{PASSWORD}"\n'
        + ('account = "ACC1"\n' if name == "NEW" else 'role = "drop-copy"\n')
        for name, version in versions.items()
    )
    harness = open_harness(members=MEMBERS + sessions)
    harness.speak(versions)
    trader, old, usual, new = map(harness.trader, versions)
    theirs = "448=101 447=P 452=3 2376=24 448=7 447=P 452=122"
    send_with_groups(trader, "D", f"115=HUB 50=TOM 11=X 38=1 {SECURITY} 453=2 {theirs}")
    send_with_groups(trader, "G", "11=Y 41=X 38=0")
    trader.expect(f"150=0 {theirs}", "35=9")

    old.expect(f"150=0 109=FIRM-A 115=NEW 116=TOM 440=101 128= {SECURITY}", "35=9 115=NEW 116=TOM")
    names = "453=6 448=FIRM-A 448=NEW 448=101 448=7 448=HUB 448=TOM"
    with_roles = "453=5 448=FIRM-A 448=NEW 448=101 448=HUB 448=TOM"  # FIX 4.4 has no role 122.
    usual.expect(
        f"150=0 {with_roles} 452=1 452=36 452=3 452=13 452=12 {'447=D ' * 5} 2376= 128= {SECURITY}",
        "35=9 115=NEW 116=TOM 453=",
    )
    roles = "452=1 452=55 452=3 452=122 452=13 452=12 2376=24"
    new.expect(f"150=0 {names} {roles} {SECURITY}", f"35=9 {names} {roles}")


@pytest.mark.parametrize("version", VERSIONS.values(), ids=VERSIONS)
def test_the_codes_that_are_echoed_are_those_of_the_dictionary(version):
    fields = ET.parse(dictionary_path(version.dictionary)).getroot().find("fields")
    codes = {int(field.get("number")): {value.get("enum") for value in field} for field in fields}
    assert [codes.get(tag, set()) for tag in (22, 447, 452, 803)] == [
        version.security_id_sources,
        version.party_sources,
        version.party_roles,
        version.party_sub_types,
    ]
    assert (2376 in codes) == version.has_role_qualifier


@in_44
def test_the_session_cannot_give_a_clients_order_an_id_that_it_has_used_itself(a):
    own = a.rests("buy 5@20000", "h1")
    theirs = a.rests("buy 5@20000", "p1", "115=P")
    a.send("35=G 11=h1 41=p1 38=4")
    a.send("35=F 11=h1 41=p1")
    a.send("35=F 11=h2 41=h1")
    a.expect(*[f"35=9 102=6 37={theirs[37]}"] * 2, f"150=4 37={own[37]}")


@restarts
@in_44
@pytest.mark.parametrize("used_before", [False, True])
def test_an_id_that_the_session_gives_a_clients_order_is_its_own_too(harness, a, kill, used_before):
    if used_before:
        a.rests("buy 1@20000", "n1", "115=R")
    theirs = a.rests("buy 5@20000", "p1", "115=P 59=1")[37]
    a.send("35=G 11=n1 41=p1 38=4 59=1")
    a.expect(f"150=5 37={theirs}")
    harness.restart(kill=kill)
    a.send("35=D 11=n1 54=1 38=9 44=20000")
    a.send("35=D 115=P 11=n1 54=1 38=9 44=20000")
    a.send("35=G 97=Y 11=n1 41=p1 38=4 59=1")
    a.send("35=G 11=n1 41=n1 38=3 59=1")
    a.expect(*[f"150=8 103=6 37={theirs}"] * 2, f"150=I 37={theirs}", "35=9 102=6")
    a.rests("buy 1@20000", "n1", "115=Q 59=1")
    harness.move_clock("2026-09-02T09:30:00+09:00")
    a.take()
    a.send("35=F 11=n2 41=n1")
    a.expect(f"150=4 37={theirs} 128=P")
    harness.restart(kill=kill)
    a.send("35=D 11=n1 54=1 38=9 44=20000")
    a.send("35=D 11=n2 54=1 38=9 44=20000")
    a.expect(*[f"150=8 103=6 37={theirs}"] * 2)


@in_44
def test_an_id_that_a_client_gives_its_order_stays_free_for_the_session(a):
    a.rests("buy 5@20000", "p1", "115=P")
    a.send("35=G 115=P 11=n1 41=p1 38=4")
    a.expect("150=5")
    a.rests("buy 1@20000", "n1")


def test_two_ids_that_name_different_orders_are_refused(a):
    first, second = a.rests("buy 5@20000", "k1"), a.rests("buy 5@20000", "k2")
    a.send(f"35=F 11=k3 41=k2 37={first[37]}")
    a.send(f"35=G 11=k3 41=k2 37={first[37]} 38=4")
    a.send(f"35=H 11=k2 37={first[37]}")
    a.send("35=F 11=k3 41=k2 37=OURS-7")
    a.expect(*[f"35=9 37={second[37]} 39=0 58~(37)"] * 2, "35=j 58~(37)", f"150=4 37={second[37]}")


@with_groups
@pytest.mark.parametrize("account", ["OMNI", "ACC1"])
def test_a_cancel_that_names_another_customer_works_and_renames_nobody(
    open_harness, fix_version, account
):
    market = open_market(open_harness, fix_version)
    a, b, copy = traders(market, "A B COPY")
    a.rests("buy 5@20000", "X", f"1={account} 453=1 448=ALICE 447=D 452=3")
    b.sells("2@20000")
    (fill,) = a.take()
    copy.take()
    send_with_groups(a, "F", "11=Y 41=X 453=2 448=EVE 447=D 452=3 448=T1 447=D 452=11")
    market.action("bust", trade_id=fill[527])
    a.expect(*[f"150={kind} 448=ALICE 448=T1 452=3 452=11" for kind in "4H"])
    copy.expect(*[f"150={kind} 448=A 448=A 448=ALICE 448=T1" for kind in "4H"])


@in_44
def test_an_order_with_no_customer_is_replaced_and_not_given_one(open_harness):
    a = open_market(open_harness, FIX44).trader("A")
    a.rests("buy 5@20000", "X", "1=OMNI")
    a.send("35=G 11=Y 41=X 38=4 109=ALICE")
    a.expect("150=5 453=")


@with_groups
def test_after_fix_42_client_id_is_returned_as_a_party(a):
    send_with_groups(a, "D", "11=X 38=1 109=ALICE 453=1 448=T1 447=D 452=11")
    a.expect("150=0 448=ALICE 448=T1 452=3 452=11")
