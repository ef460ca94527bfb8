"""An order does what each of its fields says, or is refused."""

import pytest

from gateway.fix.fields.table import ROWS
from gateway.fix.wire.dictionaries import standard_fields
from tests.gateway.fix.clearing.messages import open_market
from tests.support.fix_harness import _now
from tests.support.marks import in_every_version, in_one_version
from tests.support.versions import FIX42, FIX44, FIX50

pytestmark = in_one_version

ORDER = "35=D 11=a1 54=1 38=500 44=20000"
SPREAD = "35=AB 11=a1 54=1 55=GOLD 38=1 44=-10 555=2"


def parties(*entries):
    fields = [f"448={name} 447=D 452={role}" for name, role in entries]
    return f"453={len(entries)} {' '.join(fields)}"


def send_with_groups(trader, groups, kind="D", head="11=a1"):
    terms = f"{head} 55=GOLD-202610 54=1 38=5 40=2 44=20000 60=20260901-00:30:00 {groups} "
    trader.send_bytes(kind, terms.replace(" ", "\x01").encode())


@in_every_version
def test_an_instruction_that_cannot_be_kept_is_refused_by_its_tag(harness, a, b):
    b.rests("sell 5@20000")
    for field in (
        "1138=5", "1138=0", "1084=4", "168=20260901-05:00:00", "99=20030", "18=S", "18=A", "18=M",
        "126=20260901-01:00:00", "432=20260831", "152=100000", "516=50", "211=1", "388=0", "389=5",
        "2362=ID", "2964=1", "847=1", "1100=4", "1102=20030", "1089=5", "1090=1", "1629=30", "63=1",
        "64=20260903", "854=2", "423=1", "775=1", "544=3", "81=3", "121=Y", "797=Y", "75=20260902",
        "1385=1", "1080=7", "218=5", "236=1", "1390=0", "640=20001", "111=499", "210=5",
        "110=2", "110=1.5",
    ):  # fmt: skip
        a.send(f"{ORDER} {field}")
        a.expect(f"150=8 39=8 103=11 58~({field.partition('=')[0]})")
    assert harness.book() == ("", "5@20000")


@in_every_version
def test_a_stop_price_on_a_market_order_is_refused(a):
    a.send(f"{ORDER} 40=1 44= 59=3 99=20030")
    a.expect("150=8 103=11 58~StopPx")


@in_every_version
def test_an_order_is_not_taken_on_a_promise_to_cancel_it(a):
    for codes in ("K", "Q", "o", "1 K"):
        a.send(ORDER, _18=codes)
        a.expect("150=8 103=11 58~ExecInst")


@pytest.mark.versions(FIX50)
def test_cancel_on_connection_loss_is_taken_only_where_it_is_kept(harness, a):
    a.send(f"{ORDER} 18=o")
    a.expect("150=8 103=11 58~cancel_on_disconnect")
    protected = harness.trader("COD")
    for terms in ("18=o 59=1", "18=n", "18=o"):
        protected.send(f"{ORDER} {terms}")
    protected.expect("150=8 103=11", "150=8 103=11", "150=0")
    protected.client.disconnect()
    harness.exchange.settle()
    assert harness.book() == ("", "")
    protected.client.logon()
    protected.expect("150=4")


def test_a_strict_session_is_held_to_the_same_table(open_harness, fix_version):
    strict = open_market(open_harness, fix_version).trader("C")
    for terms in ("99=20030", "168=20260901-05:00:00", "18=S", "15=USD", "167=OPT"):
        strict.send(f"{ORDER} {terms}")
        strict.expect(f"150=8 58~({terms.partition('=')[0]})")
    strict.send(f"{ORDER} 21=1 58=note 528=A 207=XOSE 100=XOSE 15=JPY 167=FUT")
    strict.expect("150=0")


@in_every_version
def test_an_option_is_no_such_contract(a):
    for terms in ("167=OPT 201=0 202=19000", "201=1", "202=19000", "461=OPXXXX", "65=WI"):
        a.send(f"{ORDER} 55=GOLD 200=202610 {terms}")
        (refusal,) = a.expect("150=8 103=1")
        assert refusal[58].startswith("no such contract")


@in_every_version
def test_a_term_that_is_not_the_contracts_is_refused_with_both_values(a):
    for terms, actual in {
        "15=USD": "JPY",
        "120=USD": "JPY",
        "22=8 48=GOLD-202612": "GOLD-202610",
        "48=GOLD-202612": "GOLD-202610",
        "107=GOLD-202612": "GOLD-202610",
        "541=20261028": "20261027",
        "205=15": "27",
        "231=100": "1000",
        "167=CS": "FUT",
        "460=5": "commodity",
        "1193=C": "P",
    }.items():
        a.send(f"{ORDER} {terms}")
        a.expect(f"150=8 103=1 58~{terms.rpartition('=')[2]} 58~{actual}")


@in_every_version
def test_orders_as_real_systems_write_them_trade(a):
    for number, terms in enumerate((
        "21=1 58=note 528=A 207=XOSE 100=XOSE 9999=x 15=JPY 167=FUT",
        "55=GOLD 200=202610 205=27 167=FUT 207=OSE 47=A 204=0 77=O 18=2 440=X1 16142=JP 11028=N",
        "21=1 107=JGLV6 167=FUT 1028=N 1031=Y 204=1 9702=4 9717=a1 7928=123 8000=N",
        "21=3 22=5 48=JAUV6 200=202610 63=0 109=DESK 76=BRK 439=123 12=0 13=3 114=N 140=19990",
        "22=4 48=JP0000000001 461=FCEPSX 460=2 541=20261027 231=1000.0 854=1 423=2 120=JPY",
        "110=0 111=0 210=0 99=0.00 202=0 152=0 1138=500 121=N 775=0 81=0 544=1 581=1 582=4",
        "168=20260901-00:30:00 75=20260901 432=20260901 526=x 583=y 376=z 377=N 1724=5 50935=N",
        "111=500 210=500.0 110=1",
    )):  # fmt: skip
        a.send(f"{ORDER} {terms} 11=a{number}")
        a.expect("150=0 55=GOLD-202610")


@pytest.mark.parametrize("time_in_force", ["", "1"])
def test_a_date_that_would_not_end_the_order_is_refused(a, time_in_force):
    a.send(f"{ORDER} 59={time_in_force} 432=20260910")
    a.expect("150=8 103=11 58~(432)")


def test_all_or_none_is_what_fill_or_kill_does(a):
    a.send(f"{ORDER} 18=G 110=500 59=4")
    a.expect("150=0", "150=4")


@pytest.mark.versions(FIX44, FIX50)
@pytest.mark.parametrize("symbol", ["", "[N/A]", "GOLD", "GOLD-202610"])
def test_a_security_id_names_a_contract(a, symbol):
    named = f"55={symbol} 22=8 48=GOLD-202610"
    a.send(f"{ORDER} {named}")
    a.send(f"35=G 11=a2 41=a1 38=4 {named}")
    a.send(f"35=F 11=a3 41=a2 {named}")
    a.expect("150=0 55=GOLD-202610", "150=5", "150=4")


def test_a_code_that_cannot_be_looked_up_does_not_name_a_contract(a):
    a.send(f"{ORDER} 55=[N/A] 22=4 48=JP0000000001")
    a.expect("150=8 103=1 58~(48)")


@in_every_version
def test_a_trading_session_must_be_the_one_that_is_running(a):
    for terms in ("386=1 336=5", "386=2 336=3 336=1", "59=1 386=1 336=1"):
        send_with_groups(a, terms)
        a.expect("150=8 103=11 58~(336)")
    send_with_groups(a, "386=1 336=1")
    send_with_groups(a, "59=1 386=2 336=1 336=5", head="11=a2")
    a.expect("150=0", "150=0")


@in_every_version
@pytest.mark.parametrize("role", [24, 38, "024"])
def test_a_party_that_is_an_account_gets_the_lots(a, b, role):
    b.rests("sell 5@20000")
    send_with_groups(a, parties(("T1", 12), ("ACC1", role), ("FIRM-A", 1)))
    a.expect("150=0 1=ACC1", "150=F 1=ACC1")


@in_every_version
def test_an_order_that_names_another_account_or_firm_is_refused(harness, a):
    for terms, answer in {
        f"1=ACC2 {parties(('ACC1', 24), ('T1', 12))}": "103=15 58~ACC1 58~ACC2",
        parties(("ACC1", 24), ("ACC2", 24)): "103=15 58~ACC1 58~ACC2",
        parties(("B", 24)): "103=15",
        parties(("ACC1", 83)): "103=15 58~ACC1 58~HOUSE-A",
        "78=2 79=ACC1 80=2 79=HOUSE-A 80=3": "103=15 58~(79)",
        "440=ACC1": "103=15 58~(440)",
        parties(("B", 14), ("T1", 12)): "103=11 58~35=J",
        parties(("B", 4)): "103=11 58~35=J",
        parties(("B", 17)): "103=11 58~(452)",
        "232=1 233=MINQTY 234=5": "103=11 58~(233)",
    }.items():
        send_with_groups(a, terms)
        a.expect(f"150=8 {answer}")
    assert harness.book() == ("", "")


@pytest.mark.versions(FIX42, FIX44)
def test_a_customer_is_booked_in_either_versions_form(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a = harness.trader("A")
    send_with_groups(a, "1=OMNI 109=ALICE")
    send_with_groups(a, f"1=OMNI {parties(('BOB', 3))}", head="11=a2")
    send_with_groups(a, f"1=OMNI {parties(('ALICE', 3), ('BOB', 3))}", head="11=a3")
    send_with_groups(a, "109=BOB", "G", "11=a4 41=a1")
    a.expect("150=0", "150=0", "150=8 58~ALICE 58~BOB", "35=9 58~customer")
    orders = harness.exchange.rig.exchange.venue.blotters["A"].working()
    assert [order.customer for order in orders] == ["ALICE", "BOB"]


def test_a_replace_is_judged_against_the_order_that_it_reaches(a):
    a.rests("buy 5@20000", "a1", "1=ACC1")
    a.send("35=G 11=a2 41=a1 38=5 44=25000")
    send_with_groups(a, "78=1 79=HOUSE-A", "G", "11=a3 41=a2")
    send_with_groups(a, "78=1 79=ACC1", "G", "11=a4 41=a3")
    a.expect("35=9", "35=9 39=0 58~(79) 58~ACC1", "150=5 1=ACC1")


@in_every_version
def test_a_refused_replace_leaves_the_order_as_it_was(harness, a):
    a.rests("buy 5@20000", "a1")
    for terms in ("1138=1", "99=20030", "18=S", "15=USD", "126=20260901-01:00:00"):
        a.send(f"35=G 11=a2 41=a1 38=9 {terms}")
        a.expect(f"35=9 39=0 434=2 58~({terms.partition('=')[0]})")
    assert harness.book() == ("5@20000", "")


@in_every_version
def test_a_cancel_may_repeat_the_orders_terms_but_not_name_another_contract(a):
    a.rests("buy 5@20000", "a1")
    a.send("35=F 11=a2 41=a1 167=OPT")
    a.send("35=F 11=a3 41=a1 168=20260901-05:00:00")
    a.send("35=F 11=a4 41=a1 38=5 40=2 44=20000 59=0 21=1 18=1 167=FUT 1=HOUSE-A 77=O")
    a.expect("35=9 39=0 58~(167)", "35=9 39=0 58~(168)", "150=4")


@pytest.mark.versions(FIX44, FIX50)
def test_each_leg_is_held_to_its_own_contract(a):
    for near, tag in (
        ("609=OPT", 609),
        ("612=19000", 612),
        ("611=20261222", 611),
        ("556=USD", 556),
    ):
        a.send(f"{SPREAD} 600=GOLD-202610 {near} 600=GOLD-202612 609=FUT")
        a.expect(f"150=8 103=1 58~({tag})")
    near = "600=[N/A] 602=GOLD-202610 603=8 609=FUT 611=20261027"
    a.send(f"{SPREAD} {near} 600=GOLD 609=FUT 610=202612 167=MLEG")
    a.expect("150=0 55=GOLD-202610-202612")


@pytest.mark.versions(FIX50)
def test_each_value_that_is_left_to_the_service_is_refused_by_it(a):
    for row in ROWS:
        if row.by_service and "D" in row.requests.split():
            (tag,) = standard_fields().tags_of(row.fields)
            for value in row.values.split():
                a.send(f"{ORDER} {tag}={value}")
                (answer,) = a.take()
                # Some are of older versions only, and the dictionary rejects those.
                assert answer.get(371) == str(tag) or f"({tag})" in answer[58]


@in_every_version
def test_an_instruction_that_asks_for_what_happens_anyway_passes(a):
    for number, terms in enumerate((
        "1089=1 1093=2 854=0 1629=0 1084=1", "2593=1 2594=9 2595=N", "15=jpy 231=0 969=0 205=00",
        "126=20260901-23:59:59", "126=20260901-06:45:00", "59=1 432=20261027", "32=0 31=0",
        f"168={_now()} 75={_now()[:8]}", "1031=NH",
    )):  # fmt: skip
        a.send(f"{ORDER} {terms} 11=a{number}")
        a.expect("150=0")
    for number, terms in enumerate(("59=3 126=20260901-00:30:01 1031=IOC", "59=4 1031=FOK")):
        a.send(f"{ORDER} {terms} 11=b{number}")
        a.expect("150=0", "150=4")


@in_every_version
def test_the_same_instruction_is_refused_where_it_would_change_something(a):
    for terms in (
        "1031=FOK", "1031=AON", "1031=IOC", "1031=MOC", "59=3 1031=AON", "2595=Y 2594=9", "1093=3",
        "59=1 126=20260901-23:59:59", "59= 126=20260901-23:59:59", "126=20260901-06:44:59",
        "168=20990101-00:00:00", "168=20260902-00:30:00", "48=GOLD-202611", "48=PLAT-209901",
    ):  # fmt: skip
        a.send(f"{ORDER} {terms}")
        a.expect(f"150=8 58~({terms.split()[-1].partition('=')[0]})")
    a.send(ORDER, _1031="NH RSV")
    a.send(f"{ORDER} 40=1 44= 59=0")
    a.expect("150=8 58~RSV", "150=8 103=11 58~(59) 58~3 58~4")


def test_a_day_order_at_night_may_give_the_calendars_date(harness, a):
    harness.move_clock("2026-09-01T17:30:00+09:00")
    a.send(f"{ORDER} 432=20260831")
    a.send(f"{ORDER} 432=20260901")
    a.expect("150=8 58~past 58~20260902", "150=0")


@in_every_version
def test_each_role_needs_a_party_of_its_own(harness, a):
    for terms in ("453=1 448=ACC1 447=D 452=24 452=11", "453=2 452=11 448=T 452=24 448=ACC1"):
        send_with_groups(a, terms)
        (answer,) = a.take()
        assert answer.get(371) in ("452", "453") or "(452)" in answer[58]
    assert harness.book() == ("", "")
