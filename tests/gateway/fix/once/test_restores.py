"""After a restore a client must reset. Where a copy is only suspected, nothing rests on clocks."""

import shutil
import subprocess

import pytest

from tests.gateway.fix.once.copies import as_format_1, leave_in_doubt
from tests.gateway.fix.once.test_owed_reports import fills_after_a_reset, rest_an_order, sell_one
from tests.gateway.fix.once.test_stale_requests import bids, order_made_at, resend
from tests.support.forked_exchange import zaraba
from tests.support.raw_client import order, utc
from tests.support.restoring import resume_trading, skipping_notices


@pytest.fixture
def dial(dial):
    return lambda comp_id: skipping_notices(dial(comp_id))


@pytest.fixture
def back_up(exchange, tmp_path):
    """Takes a backup, and gives a function that restores it."""

    def restore(change=lambda data: None):
        exchange.stop()
        shutil.rmtree(tmp_path / "data")
        change(shutil.copytree(tmp_path / "copy", tmp_path / "data"))
        resume_trading(exchange.start())

    def take():
        assert (
            zaraba("journal", "-c", exchange.config, "--backup", tmp_path / "copy").returncode == 0
        )
        return restore

    return take


def expect_to_be_told(exchange, client, **header):
    client.connect(exchange.fix_address).write(client.logon(**header))
    assert "have not been reset" in client.expect("35=5")[58]
    client.expect_close()


@pytest.mark.parametrize("change", [lambda data: None, as_format_1], ids=["format 2", "format 1"])
def test_no_number_but_1_is_taken_after_a_restore(exchange, dial, back_up, change):
    client = dial("A")
    rest_an_order(client)
    client.hang_up()
    back_up()(change)
    sell_one(dial)
    for number in (2, 3, 4, 5, 40):  # The exchange expects 4.
        expect_to_be_told(exchange, client, number=number)
    exchange.restart()
    expect_to_be_told(exchange, client, number=4)
    assert fills_after_a_reset(exchange, client) == ["1"]


@pytest.mark.parametrize("event", ["chmod", "rename", "new lock", "upgrade"])
def test_what_is_no_restore_lets_a_request_in_flight_run(exchange, dial, tmp_path, event):
    client = dial("A")
    rest_an_order(client)
    first_sent, lost = utc(), client.next_out
    exchange.kill()
    if event == "upgrade":
        as_format_1(tmp_path / "data")
    else:
        command = {
            "chmod": "chmod -R g+r data && chown -R $(id -u) data",
            "rename": "mv data aside && mv aside data",
            "new lock": "rm data/lock",
        }[event]
        subprocess.run(command, shell=True, cwd=tmp_path, check=True)
    client.connect(exchange.start().fix_address).log_on(number=lost + 1)
    client.expect(f"35=2|7={lost}")
    resend(client, lost, first_sent, order("in-flight"))
    client.expect("11=in-flight|150=0")


def test_on_a_suspected_copy_a_client_whose_number_agrees_gets_what_it_is_owed(
    exchange, dial, back_up
):
    client = dial("A")
    rest_an_order(client)
    client.hang_up()
    back_up()(leave_in_doubt)
    sell_one(dial)
    for _ in range(2):  # The first time it leaves without a word, as if our number were too low.
        client.connect(exchange.fix_address).log_on()
        client.expect("150=F|14=1|97=Y")
        client.hang_up()
    client.connect(exchange.fix_address).log_on()
    client.expect("150=F|14=1|97=Y")
    client.expect_nothing()
    client.hang_up()
    client.connect(exchange.fix_address).log_on()
    client.expect_nothing()


def test_on_a_suspected_copy_a_client_cannot_climb_to_our_number(exchange, dial, back_up):
    client = dial("A")
    rest_an_order(client)
    client.hang_up()
    back_up()(leave_in_doubt)
    for number in (2, 3, 4, 5):
        expect_to_be_told(exchange, client, number=number)


@pytest.mark.parametrize("was_used", [True, False])
def test_the_gap_before_the_first_logon_is_stale_whatever_the_clocks_say(
    exchange, dial, back_up, was_used
):
    client = dial("A")
    if was_used:
        client.log_on()
    back_up()(leave_in_doubt if was_used else lambda data: None)
    lost = client.next_out
    client.connect(exchange.fix_address).log_on(number=lost + 1, sent_at=utc(-8))
    client.expect(f"35=2|7={lost}")
    resend(client, lost, utc(), order("lost"))
    client.expect("11=lost|150=8|103=8")
    client.send("D", order("new"), number=lost + 2)
    client.expect("11=new|150=0")


def test_poss_resend_on_a_set_clock_is_stale_for_the_day_of_a_restore(exchange, dial, back_up):
    restore, client = back_up(), dial("A")
    client.log_on()
    on_the_set_clock = f"97=Y|{order_made_at('20260901-00:30:00', 'a1')}"
    client.send("D", on_the_set_clock)
    client.expect("150=0")
    restore()
    client.connect(exchange.fix_address).log_on(reset=True)
    client.send("D", on_the_set_clock)
    assert "in real time" in client.expect("11=a1|150=8|103=8")[58]
    client.send("D", f"97=Y|{order_made_at(utc(), 'a2')}")
    client.expect("11=a2|150=0")
    assert bids(exchange) == 1

    exchange.admin("clock", {"to": "2026-09-02T09:30:00+09:00"})
    client.expect("11=a2|150=C")
    client.send("D", f"97=Y|{order_made_at('20260902-00:30:00', 'a3')}")
    client.expect("11=a3|150=0")


def test_a_client_that_comes_twice_with_number_2_has_reset(exchange, dial):
    client = dial("A")
    rest_an_order(client)
    client.hang_up()
    sell_one(dial)
    client.connect(exchange.fix_address).write(client.logon(number=2))
    assert "too low" in client.expect("35=5")[58]
    client.connect(exchange.fix_address).write(client.logon(number=2))
    client.expect("35=A|34=1")
    client.expect("35=2|7=1")
    resend(client, 1, utc(), order("old"))
    client.expect("150=F|97=Y")
    client.expect("11=old|150=8|103=8|97=Y")


@pytest.mark.parametrize("more", ["141=Y|925=new|", ""])
def test_the_refusal_of_a_second_logon_is_routed_to_its_sender(dial, more):
    client = dial("A")
    client.log_on()
    client.send("A", f"50=DESK|98=0|108=30|{more}", number=1 if more else 2)
    client.expect("35=5|57=DESK")
