"""Each field of a Logon is done, harmless or refused."""

import re
from pathlib import Path
from xml.etree import ElementTree as ET

import pytest

from gateway.fix.wire.dictionaries import dictionary_path
from tests.support.exchange import GOLD, exchange_in
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import RawClient, framed, order
from tests.support.versions import FIX42, FIX44, FIX50

pytestmark = in_one_version

REFUSED = {
    "98=1": 98,
    "108=-5": 108,
    "108=2147483648": 108,
    f"108={'9' * 30}": 108,
    "925=another": 925,
    "1403=3|1404=abc": 1404,
    "1401=3|1402=abc": 1402,
    "1400=101": 1400,
    "90=3|91=abc": 91,
    "93=3|89=abc": 89,
    "383=4096": 383,
    "383=-1": 383,
}


def logon_with(client, change, **options):
    body = client.logon(**options).replace("\x01", "|").split("|", 2)[2][: -len("10=000|")]
    tag = change.partition("=")[0]
    if f"|{tag}=" in body:
        body = re.sub(rf"\|{tag}=[^|]*", f"|{change}", body)
    elif tag == "90":
        body = body.replace("|98=", f"|{change}|98=")
    else:
        body += f"{change}|"
    return framed(body, client.version)


@in_every_version
@pytest.mark.parametrize(("change", "tag"), REFUSED.items())
def test_what_would_not_be_done_is_refused_and_costs_nothing(shared_exchange, client, change, tag):
    client.hang_up()
    client.connect(shared_exchange.fix_address).write(logon_with(client, change, number=2))
    client.expect_close()

    client.connect(shared_exchange.fix_address).write(logon_with(client, change, reset=True))
    cause = client.expect("35=5|34=1")[58]
    assert f"({tag})" in cause
    client.expect_close()

    assert client.connect(shared_exchange.fix_address).log_on(number=2)[34] == "2"


def test_the_log_has_the_cause_and_not_the_new_password(tmp_path):
    with exchange_in(tmp_path) as exchange, RawClient(exchange.fix_address) as client:
        client.write(client.logon("925=another-secret|"))
        client.expect_close()
        cause = "A: NewPassword (925) is not supported; leave it out, and ask the operator to "
        exchange.wait_for_event("logon_refused", cause=f"{cause}change the password")
        assert "another-secret" not in "".join(exchange.log)


def test_an_exchange_on_the_wall_clock_refuses_a_test_session(tmp_path):
    with exchange_in(tmp_path, clock=None) as exchange, RawClient(exchange.fix_address) as client:
        client.write(client.logon("464=Y|", reset=True))
        assert "TestMessageIndicator (464)" in client.expect("35=5|34=1")[58]
        client.expect_close()

        client.connect(exchange.fix_address).log_on(number=1)
        client.write(client.logon("464=Y|", reset=True))
        assert "TestMessageIndicator (464)" in client.expect("35=5|34=2")[58]


def test_a_wrong_password_is_told_before_anything_else(newcomer):
    client = newcomer()
    client.write(client.logon("925=another|", reset=True, password="guess"))
    client.expect("35=5|58=wrong password")


def test_a_reset_must_have_number_one(newcomer):
    client = newcomer()
    client.write(client.logon("141=Y|", number=7))
    client.expect("35=5|58=ResetSeqNumFlag (141) needs MsgSeqNum (34) 1, not 7")


def test_a_reset_inside_a_session_is_checked_like_a_first_logon(shared_exchange, client):
    client.write(client.logon("925=another|", reset=True))
    assert "NewPassword (925)" in client.expect("35=5|34=2")[58]
    client.expect_close()
    assert client.connect(shared_exchange.fix_address).log_on(number=2)[34] == "3"


@in_every_version
@pytest.mark.parametrize(
    "change",
    [
        "108=0",
        "108=2147483647",
        "141=N",
        "383=65536",
        "383=0",
        "464=N",
        "464=Y",
        "384=2|372=D|385=S|372=8|385=R",
        "553=user|1409=0|1407=100|1408=mine|58=hello",
    ],
)
def test_a_harmless_field_is_accepted(newcomer, change):
    client = newcomer()
    client.write(logon_with(client, change))
    client.expect(f"35=A|{change if change.startswith('108') else ''}")
    client.expect_nothing()


@pytest.mark.versions(FIX44, FIX50)
def test_the_next_expected_number_brings_what_was_missed_unasked(shared_exchange, client):
    client.send("D", order("unread"))
    client.hang_up()
    client.connect(shared_exchange.fix_address).write(client.logon("789=2|"))
    client.expect("35=A|34=3|789=4")
    client.expect("35=8|34=2|43=Y|11=unread")
    client.expect("35=4|34=3|36=4")
    client.expect_nothing()


@pytest.mark.versions(FIX42)
def test_a_version_without_the_next_expected_number_is_not_sent_one(newcomer):
    assert 789 not in newcomer().log_on("789=1|")


def test_the_next_expected_number_in_our_answer_shows_a_gap(newcomer):
    client = newcomer()
    client.next_out = 4
    assert client.log_on("789=1|")[789] == "1"
    client.expect("35=2|7=1")
    client.fill_gap(1, 5)
    client.expect_nothing()


def test_a_next_expected_number_that_was_never_reached_is_refused(newcomer):
    client = newcomer()
    client.write(client.logon("789=9|"))
    assert "NextExpectedMsgSeqNum too high" in client.expect("35=5")[58]
    client.expect_close()


def test_market_data_over_the_clients_size_is_withheld_and_ends_the_session(tmp_path):
    with (
        exchange_in(
            tmp_path, rulebook="plain", clock=None, base_prices="", journal="sync = false"
        ) as exchange,
        RawClient(exchange.fix_address) as client,
    ):
        symbol = exchange.admin("contracts")[0]["symbol"]
        client.log_on("383=65536|")
        orders = [order(f"a{n}", price=10 * n).replace(GOLD, symbol) for n in range(1, 2400)]
        client.write(*[client.frame("D", body) for body in orders])
        for _ in orders:
            client.expect("150=0")
        client.send("V", f"262=m|263=0|264=0|267=1|269=0|146=1|55={symbol}|")
        client.expect("35=0")
        assert "MaxMessageSize (383)" in client.expect("35=5")[58]
        client.expect_close()


@pytest.mark.parametrize("name", ["FIX42.xml", "FIX44.xml", "FIXT11.xml"])
def test_the_manual_has_every_field_of_the_logon(name):
    manual = (Path(__file__).parents[4] / "docs/fix.md").read_text()
    table = manual.partition("| Logon field |")[2].partition("\n\n")[0]
    listed = re.findall(r"\d+", " ".join(re.findall(r"^\|([^|]*)\|", table, re.MULTILINE)))
    root = ET.parse(dictionary_path(name)).getroot()
    tags = {field.get("name"): field.get("number") for field in root.find("fields")}
    logon = root.find("messages/message[@msgtype='A']")
    wanted = {tags[node.get("name")] for node in logon.iter() if node.tag in ("field", "group")}
    assert wanted - set(listed) == set()
