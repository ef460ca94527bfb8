"""Fields and values that the session's own version of FIX lacks."""

from functools import cache
from xml.etree import ElementTree as ET

import pytest

from gateway.fix.wire.dictionaries import dictionary_path
from gateway.fix.wire.versions import VERSIONS
from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import order
from tests.support.versions import FIX42, FIX44, FIX50, required_in

pytestmark = in_one_version

SHORT_CODE = "453=1|448=101|447=P|452=3|2376=24|"
TWO_SHORT_CODES = "453=2|448=101|447=P|452=3|2376=24|448=102|447=P|452=12|2376=24|"
HARMLESS = [
    SHORT_CODE,
    TWO_SHORT_CODES,
    "453=2|448=101|2376=24|447=P|452=3|448=102|2376=22|447=P|452=122|",
    "453=2|448=T1|20001=x|447=D|452=11|448=T2|20001=y|447=D|452=12|",
    "453=2|448=T1|447=D|452=11|802=1|523=x|803=2|20001=x|448=T2|447=D|452=12|",
    "20000=2|20001=x|20001=y|",
]


@in_every_version
@pytest.mark.parametrize("extra", HARMLESS)
def test_later_and_user_defined_fields_inside_groups_get_an_ack(client, extra):
    client.send("D", order("a1") + extra)
    client.expect("35=8|34=2|11=a1|150=0")
    client.send("D", order("a2").replace("55=", f"{extra}55="))
    client.expect("35=8|34=3|11=a2|150=0")
    client.expect_nothing()


@pytest.mark.parametrize("extra", [SHORT_CODE, TWO_SHORT_CODES])
def test_a_strict_session_rejects_them(newcomer, extra):
    client = newcomer("STRICT")
    client.log_on()
    client.send("D", order("a1") + extra)
    client.expect("35=3|45=2")


def test_they_pass_before_in_and_behind_a_gap_and_run_once(client):
    client.next_out = 3
    for name in ("a3", "a4"):
        client.send("D", order(name) + TWO_SHORT_CODES)
    client.expect("35=2|34=2|7=2")
    for number in (2, 3):
        client.send_again("D", order(f"a{number}") + TWO_SHORT_CODES, number=number)
    for name in ("a2", "a3", "a4"):
        client.expect(f"11={name}|150=0")
    client.expect_nothing()


@pytest.mark.versions(FIX42, FIX44)
@pytest.mark.parametrize(
    ("extra", "named"),
    [("18=o|", "(18) o"), ("18=1 o|", "(18) o"), (f"1138=5|{TWO_SHORT_CODES}", "(1138)")],
)
def test_a_later_instruction_is_refused_for_what_it_means(client, extra, named):
    client.send("D", order("a1", lots=500) + extra)
    assert named in client.expect("35=8|11=a1|150=8")[58]


@in_every_version
@pytest.mark.parametrize(
    ("extra", "reject"),
    [
        ("18=?|", "371=18|373=5"),
        ("18=o ?|", "371=18|373=5"),
        ("167=BOO|", "371=167|373=5"),
        ("1138=1|1138=5|", "371=1138|373=13"),
        ("38=2|", "371=38|373=13"),
        ("20002=|", "371=20002|373=4"),
    ],
)
def test_what_is_wrong_in_every_version_stays_a_reject(client, extra, reject):
    client.send("D", order("a1") + extra + TWO_SHORT_CODES)
    client.expect(f"35=3|34=2|45=2|{reject}")
    assert client.expect_nothing()[34] == "3"


def test_a_garbled_order_behind_a_gap_is_not_mended(client):
    client.send("0", number=3)
    client.expect("35=2")
    client.write(client.frame("D", order("a1") + TWO_SHORT_CODES).replace("11=a1", "11=a2"))
    client.send_again("D", order("a1"), number=2)
    client.expect("11=a1|150=0")


@pytest.mark.versions(FIX44, FIX50)
def test_a_security_id_without_a_symbol_is_no_fault_of_the_session(client):
    client.send("D", order("a1").replace(f"55={GOLD}", f"22=8|48={GOLD}"))
    client.expect("35=8|11=a1")


NOW = "60=20260901-00:30:00"
TERMS = f"55={GOLD} 54=1 38=1 40=2 44=20000 {NOW}"
REQUESTS = {
    "D": f"11=# {TERMS}",
    "G": f"11=# 41=none {TERMS}",
    "F": f"11=# 41=none 55={GOLD} 54=1 {NOW}",
    "H": f"11=# 55={GOLD} 54=1",
    "V": f"262=# 263=0 264=1 267=1 269=0 146=1 55={GOLD}",
    "c": f"320=# 321=1 55={GOLD}",
    "e": f"324=# 55={GOLD} 263=0",
    "g": "335=# 263=0",
}
REQUESTS_SINCE_44 = {
    "AB": f"11=# 54=2 55=GOLD 555=2 600={GOLD} 600=GOLD-202612 38=3 40=2 44=-10 {NOW}",
    "AF": "584=# 585=7",
    "q": f"11=# 530=1 55={GOLD} {NOW}",
    "x": "320=# 559=0 55=GOLD",
    "AD": "568=# 569=1 55=GOLD",
    "AE": f"571=# 570=N 55={GOLD} 32=50 31=20010 75=20260901 {NOW} 552=1 54=1 37=NONE",
    "J": f"70=# 71=0 626=8 857=0 54=1 55={GOLD} 53=6 6=20000 75=20260901 78=1 79=X 80=6",
    "AT": f"755=C1 70=# {NOW} 87=1",
    "AL": f"710=# 709=3 712=1 715=20260901 1=X 581=3 55={GOLD} {NOW} 702=1 703=PA 704=1",
    "BB": "909=# 1=* 581=1",
    "AN": f"710=# 724=0 1=* 581=1 55={GOLD} 715=20260901 {NOW}",
}
REPEATED_IN_ANSWER = {"q": (530,), "AE": (856,), "AL": (581, 709, 712), "AN": (581, 724)}


@cache
def dictionary_of(version):
    return ET.parse(dictionary_path(VERSIONS[version].dictionary)).getroot()


@cache
def values_in(version):
    fields = dictionary_of(version).find("fields")
    return {field.get("number"): {value.get("enum") for value in field} for field in fields}


def foreign_values(version, kind, tags):
    """Of the request's own fields and those of an instrument, the values that its version lacks."""
    root = dictionary_of(version)
    names = {field.get("name") for field in root.find(f"messages/message[@msgtype='{kind}']")}
    own = {field.get("number") for field in root.find("fields") if field.get("name") in names}
    for tag in sorted((own | {*tags, "22", "167"}) & set(values_in(version))):
        allowed = values_in(version)[tag]
        others = sorted(set().union(*[values_in(v).get(tag, ()) for v in VERSIONS]) - allowed)
        if allowed:
            yield from [(tag, value) for value in dict.fromkeys(others[:1] + others[-1:])]


def check_answers_to_foreign_values(client, kind, request):
    """The client validates all that it reads."""
    fields = [tuple(field.split("=")) for field in request.split()]
    cases = list(foreign_values(client.version, kind, dict(fields)))
    assert cases
    rejected = set()
    for place, (tag, value) in enumerate(cases):
        changed = [(other, value if other == tag else old) for other, old in fields]
        if tag not in dict(fields) and int(tag) not in required_in(client.version, kind):
            changed.insert(1, (tag, value))
        body = "".join(f"{other}={text}|" for other, text in changed)
        client.send(kind, body.replace("#", f"r{place}"))
        client.send("1", "112=next|")
        while (answer := client.read())[35] != "0":
            if answer[35] == "3":
                assert (answer[371], answer[373]) == (tag, "5"), answer
                rejected.add(int(tag))
    assert rejected <= {54, *REPEATED_IN_ANSWER.get(kind, ())}


@in_every_version
@pytest.mark.parametrize("kind", REQUESTS)
def test_the_answer_to_a_foreign_value_is_valid_in_the_clients_version(client, kind):
    check_answers_to_foreign_values(client, kind, REQUESTS[kind])


@pytest.mark.versions(FIX44, FIX50)
@pytest.mark.parametrize("kind", REQUESTS_SINCE_44)
def test_so_it_is_for_the_requests_that_42_lacks(client, kind):
    check_answers_to_foreign_values(client, kind, REQUESTS_SINCE_44[kind])
