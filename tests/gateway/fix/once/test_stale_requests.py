"""A request that comes again is run only if the exchange can tell that it has never run."""

import shutil
import subprocess

import pytest

from tests.support.cluster import until
from tests.support.exchange import GOLD
from tests.support.forked_exchange import zaraba
from tests.support.raw_client import order, utc
from tests.support.restoring import resume_trading, skipping_notices

SKEWS_S = [-100, 0, 100]


def bids(exchange):
    return sum(level["quantity"] for level in exchange.admin(f"books/{GOLD}")["bids"])


def order_made_at(transact_time, client_id):
    return f"{order(client_id).rpartition('60=')[0]}60={transact_time}|"


def resend(client, number, first_sent, body, kind="D", skew_s=0):
    client.send(kind, f"43=Y|122={first_sent}|{body}", number=number, sent_at=utc(skew_s))


@pytest.mark.parametrize("skew_s", SKEWS_S)
def test_a_reset_divides_stale_from_new_on_the_clients_own_clock(exchange, dial, skew_s):
    client = dial("A")
    client.log_on(reset=True, sent_at=utc(skew_s))
    resend(client, 2, utc(skew_s - 5), order("before"), skew_s=skew_s)
    assert "OrigSendingTime (122)" in client.expect("35=8|11=before|150=8|103=8")[58]
    resend(client, 3, utc(skew_s), order("after"), skew_s=skew_s)
    client.expect("11=after|150=0")
    assert bids(exchange) == 1


def test_a_time_in_whole_seconds_is_not_taken_for_an_earlier_one(dial):
    client, now = dial("A"), utc()[:-4]
    client.log_on(reset=True, sent_at=f"{now}.999")
    client.send("D", f"43=Y|122={now}|{order('a1')}", sent_at=now)
    client.expect("150=0")


@pytest.mark.parametrize(
    ("kind", "body", "answer"),
    [
        ("F", f"11=a2|41=a1|55={GOLD}|54=1|60={utc()}|", "35=9|39=0"),
        ("G", f"41=a1|{order('a2', lots=9)}", "35=9|39=0"),
        ("q", f"11=a2|530=7|60={utc()}|", "35=r|531=0"),
    ],
    ids=["cancel", "replace", "mass cancel"],
)
def test_a_stale_change_leaves_the_order_alone(exchange, dial, kind, body, answer):
    client = dial("A")
    client.log_on(reset=True)
    client.send("D", order("a1"))
    client.expect("150=0")
    resend(client, 3, utc(-60), body, kind)
    assert "stale" in client.expect(answer)[58]
    assert bids(exchange) == 1


def test_an_old_question_is_still_answered(dial):
    client = dial("A")
    client.log_on(reset=True)
    resend(client, 2, utc(-60), "320=s1|559=4|", "x")
    client.expect("35=y|560=0")


@pytest.mark.parametrize("skew_s", SKEWS_S)
def test_an_order_lost_in_a_crash_runs_when_it_is_resent(exchange, dial, skew_s):
    client = dial("A")
    client.log_on(reset=True, sent_at=utc(skew_s))
    first_sent = utc(skew_s)
    exchange.kill()
    exchange.start()
    exchange.restart()
    client.connect(exchange.fix_address).log_on(number=3, sent_at=utc(skew_s))
    client.expect("35=2|7=2")
    resend(client, 2, first_sent, order("a1"), skew_s=skew_s)
    client.expect("150=0")


def from_a_backup(exchange, data, copy):
    assert zaraba("journal", "-c", exchange.config, "--backup", copy).returncode == 0


def from_plain_files(exchange, data, copy):
    subprocess.run(["cp", "-a", data, copy], check=True)


@pytest.mark.parametrize(
    ("take", "put_back", "skew_s"),
    [
        (from_a_backup, "mv data data.damaged && cp -a copy data", -100),
        (from_a_backup, "rm -r data && mv copy data", 100),
        (from_a_backup, "rm -r data/journal data/snapshots && cp -a copy/. data", 0),
        (from_a_backup, "rm data/snapshots/* && cp -a copy/. data", 0),
        (from_plain_files, "rm data/snapshots/* && cp -a copy/. data", 0),
        (from_plain_files, "rm -r data && cp -a copy data", 0),
        (from_plain_files, "rm -r data/journal data/snapshots && cp -a copy/. data", 0),
    ],
)
def test_a_restore_is_noticed_and_remembered(exchange, dial, tmp_path, take, put_back, skew_s):
    client = skipping_notices(dial("A"))
    client.log_on(sent_at=utc(skew_s))
    take(exchange, tmp_path / "data", tmp_path / "copy")
    first_sent = utc(skew_s)
    client.send("D", order("a1"), sent_at=first_sent)
    client.expect("150=0")
    client.hang_up()
    exchange.stop()
    subprocess.run(put_back, shell=True, cwd=tmp_path, check=True)
    exchange.start().wait_for_event("data_folder_is_a_copy")
    dial("B").log_on()
    exchange.kill()
    exchange.start()
    assert "data_folder_is_a_copy" not in [event["event"] for event in exchange.events]
    resume_trading(exchange)

    client.connect(exchange.fix_address).write(client.logon(sent_at=utc(skew_s)))
    assert "restored from a copy" in client.expect("35=5")[58]
    client.connect(exchange.fix_address).log_on(reset=True, sent_at=utc(skew_s))
    client.send("D", f"43=Y|122={first_sent}|{order('a1')}", sent_at=utc(skew_s))
    client.expect("11=a1|150=8|103=8")
    client.send("D", f"97=Y|{order_made_at(first_sent, 'a1')}", sent_at=utc(skew_s))
    client.expect("11=a1|150=8|103=8")
    client.send("D", order("a2"), sent_at=utc(skew_s))
    client.expect("11=a2|150=0")


def test_a_new_data_folder_runs_nothing_from_before_it(exchange, dial, tmp_path):
    client = dial("A")
    client.log_on()
    first_sent = utc()
    client.send("D", order("a1"))
    client.expect("150=0")
    client.hang_up()
    exchange.stop()
    shutil.rmtree(tmp_path / "data")
    client.connect(exchange.start().fix_address).log_on()
    client.expect("35=2|7=1|16=0")
    client.fill_gap(1, 2)
    resend(client, 2, first_sent, order("a1"))
    client.expect("11=a1|150=8|103=8")
    assert bids(exchange) == 0


@pytest.mark.parametrize("clock", ["real time", "the exchange's"])
def test_poss_resend_of_an_earlier_day_does_not_run(exchange, dial, clock):
    def stamped(client_id, exchange_time):
        return order_made_at(utc() if clock == "real time" else exchange_time, client_id)

    client = dial("A")
    client.log_on()
    ended = stamped("ended", "20260901-00:30:00")
    working = stamped("working", "20260901-00:30:00") + "59=6|432=20260910|"
    client.send("D", ended)
    client.send("D", working)
    client.expect("11=ended|150=0")
    client.expect("11=working|150=0")
    exchange.admin("clock", {"to": "2026-09-04T09:30:00+09:00"})
    client.expect("11=ended|150=C")
    client.hang_up()

    client.connect(exchange.restart().fix_address).log_on()
    client.send("D", f"97=Y|{ended}")
    assert "TransactTime (60)" in client.expect("11=ended|150=8|103=8")[58]
    client.send("D", f"97=Y|{working}")
    client.expect("11=working|150=I|39=0")
    client.send("D", f"97=Y|{stamped('today', '20260904-00:30:00')}")
    client.expect("11=today|150=0")
    assert bids(exchange) == 2


def test_broken_links_do_not_cost_a_new_client_its_queued_order(exchange, dial):
    client, first_sent = dial("A", next_out=2), utc(1)
    for _ in range(4):
        client.log_on()
        client.expect("35=2|7=1")
        client.hang_up()
        client.connect(exchange.fix_address)
    client.log_on(sent_at=utc(1))
    client.expect("35=2|7=1")
    resend(client, 1, first_sent, order("queued"), skew_s=1)
    client.expect("11=queued|150=0")


@pytest.mark.parametrize(("age_s", "answer"), [(0, "150=0"), (60, "150=8|103=8")])
def test_under_reset_on_logon_a_first_order_is_judged_by_the_folder(exchange, dial, age_s, answer):
    exchange.admin("sessions/A", {"reset_on_logon": True, "reason": "a test"}, method="PATCH")
    first_sent = utc(-age_s)
    client = dial("A", next_out=2)
    until(lambda: utc(-0.01) > first_sent)
    client.log_on()
    client.expect("35=2|7=1")
    resend(client, 1, first_sent, order("queued"))
    client.expect(answer)


def test_a_mass_cancel_does_not_run_again_across_a_reset_in_its_second(exchange, dial):
    client, now = dial("A"), utc()[:-4]
    mass_cancel = f"11=m1|530=7|60={now}|"
    client.log_on(reset=True, sent_at=now)
    client.send("q", mass_cancel, sent_at=now)
    report_id = client.expect("35=r|533=0")[37]
    client.hang_up()
    client.connect(exchange.fix_address).log_on(reset=True, sent_at=now)
    client.send("D", order("a1"), sent_at=now)
    client.expect("150=0")
    client.send("q", f"43=Y|122={now}|{mass_cancel}", sent_at=now)
    client.expect(f"35=r|37={report_id}|533=0")
    assert bids(exchange) == 1


def test_a_rollback_that_left_no_trace_is_learnt_from_the_client(exchange, dial):
    client = dial("A")
    client.log_on()
    client.hang_up()
    client.next_out = 9
    client.connect(exchange.fix_address).log_on()
    client.send("5", "58=MsgSeqNum too low, expecting 12 but received 2|")
    client.hang_up()
    client.connect(exchange.restart().fix_address).write(client.logon())
    assert "as after a restore" in client.expect("35=5")[58]


def test_a_stale_clearing_filing_is_refused(dial):
    client = dial("A")
    client.log_on(reset=True)
    position = f"715=20260901|1=HOUSE-A|581=3|55={GOLD}|60={utc()}|702=1|703=PA|704=1|705=1|"
    resend(client, 2, utc(-60), f"710=p1|709=3|712=1|{position}", "AL")
    assert "stale" in client.expect("35=AM|722=2")[58]
