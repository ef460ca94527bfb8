"""Fields and values that the session's own version of FIX lacks."""

from functools import cache
from xml.etree import ElementTree as ET

import pytest

from gateway.fix.wire.dictionaries import dictionary_path
from gateway.fix.wire.versions import VERSIONS
from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import order
from tests.support.versions import FIX42, FIX44, FIX50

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
@pytest.mark.parametrize("extra", ["18=o|", "18=1 o|"])
def test_a_later_value_is_judged_by_the_application(client, extra):
    client.send("D", order("a1") + extra)
    client.expect("35=8|11=a1")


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


@cache
def standard_values(version):
    root = ET.parse(dictionary_path(VERSIONS[version].dictionary)).getroot()
    fields = root.find("fields")
    return {int(field.get("number")): {value.get("enum") for value in field} for field in fields}


@in_every_version
@pytest.mark.parametrize("tag", [18, 22, 40, 59, 63, 77, 167, 528, 581])
def test_the_answer_to_a_value_of_another_version_passes_the_clients_dictionary(client, tag):
    values = {version: standard_values(version).get(tag, set()) for version in VERSIONS}
    for place, value in enumerate(sorted(set().union(*values.values()) - values[client.version])):
        body = order(f"a{place}").replace(f"|{tag}=2|", "|") + f"{tag}={value}|"
        client.send("D", body)
        client.expect(f"35=8|11=a{place}")
        client.send("1", "112=next|")
        while client.read()[35] != "0":
            pass
