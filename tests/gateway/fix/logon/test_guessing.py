"""Guesses at passwords, on a clock that the test moves."""

import pytest
from structlog.testing import capture_logs

from gateway.config.password_hash import make_hash
from gateway.fix.logon import passwords
from gateway.system import guess_throttle
from gateway.system.guess_throttle import FREE_FAILURES, INTERVAL_NS, GuessThrottle
from tests.support.admin_rig import AdminRig
from tests.support.exchange import PASSWORD
from tests.support.in_process import rig_in

HERE, ELSEWHERE = "192.0.2.1", "192.0.2.2"


@pytest.fixture
def rig(tmp_path):
    with rig_in(tmp_path) as rig:
        yield rig


def attempt(rig, password=PASSWORD, host=HERE, comp_id="A"):
    client = rig.dial(comp_id, host)
    client.write(client.logon(password=password, reset=True, heartbeat=0))
    rig.settle()
    return client


def outcome(client):
    if b"\x0135=A\x01" in client.line.output:
        return "in"
    if b"wrong password" in client.line.output:
        return "wrong"
    return "closed" if client.line.is_closed else "waiting"


def pass_seconds(rig, seconds):
    for _ in range(seconds):
        rig.let_pass(INTERVAL_NS)


def use_up_the_free_failures(rig, host=HERE):
    for number in range(FREE_FAILURES):
        assert outcome(attempt(rig, f"free-{number}", host)) == "wrong"


def test_a_person_who_mistypes_is_not_kept_waiting(rig):
    for _ in range(3):
        typed = [attempt(rig, each) for each in ("open-sesam", "Open-sesame", PASSWORD)]
        assert [outcome(each) for each in typed] == ["wrong", "wrong", "in"]
        typed[-1].line.close()
        pass_seconds(rig, 2)
    assert rig.exchange.counters.slowed_attempts["fix"] == 0


@pytest.mark.parametrize("hangs_up", [False, True])
@pytest.mark.parametrize("hosts", ["192.0.2.1", "::ffff:192.0.2.1", "2001:db8::{:x}"])
def test_the_right_password_after_300_wrong_ones_is_not_checked(rig, hosts, hangs_up):
    for number in range(300):
        guesser = attempt(rig, f"guess-{number}", hosts.format(number))
        if hangs_up:
            guesser.line.close()
    assert outcome(attempt(rig, host=hosts.format(300))) == "closed"
    assert rig.exchange.counters.slowed_attempts["fix"] == 301 - FREE_FAILURES

    for host, comp_id in (("::ffff:192.0.2.2", "B"), ("2001:db8:0:1::1", "C")):
        assert outcome(attempt(rig, host=host, comp_id=comp_id)) == "in"
    pass_seconds(rig, 10)
    assert outcome(attempt(rig, host=hosts.format(300))) == "in"


def test_an_address_gets_one_check_a_second_right_or_wrong(rig):
    use_up_the_free_failures(rig)
    clients = [attempt(rig, each) for each in ("first", "second", PASSWORD)]
    seen = []
    for _ in range(4):
        seen.append([outcome(each) for each in clients])
        pass_seconds(rig, 1)
    assert seen == [
        ["waiting", "waiting", "waiting"],
        ["wrong", "waiting", "waiting"],
        ["wrong", "wrong", "waiting"],
        ["wrong", "wrong", "in"],
    ]


def test_what_has_waited_too_long_is_closed_unchecked(rig):
    use_up_the_free_failures(rig)
    clients = [attempt(rig, f"guess-{number}") for number in range(20)] + [attempt(rig)]
    pass_seconds(rig, 8)
    assert [outcome(each) for each in clients] == ["wrong"] * 8 + ["closed"] * 13


def test_an_unknown_comp_id_is_slowed_like_a_wrong_password(rig):
    for number in range(FREE_FAILURES):
        assert outcome(attempt(rig, comp_id=f"NOBODY{number}")) == "closed"
    assert [outcome(attempt(rig, comp_id=each)) for each in ("NOBODY", "A")] == ["waiting"] * 2


def test_a_stale_password_that_is_retried_for_ever_holds_its_neighbours_one_second(rig):
    for _ in range(60):
        for _ in range(20):
            attempt(rig, "last-years-password")
        pass_seconds(rig, 1)
    neighbours = [attempt(rig, comp_id=comp_id) for comp_id in "BC"]
    pass_seconds(rig, 1)
    assert [outcome(each) for each in neighbours] == ["in", "in"]


@pytest.mark.parametrize("stored", [str, lambda text: make_hash(text.encode())])
def test_guessers_who_fill_the_waiting_room_do_not_push_the_real_client_out(tmp_path, stored):
    members = f'[[session]]\ncomp_id = "A"\npassword = "{stored(PASSWORD)}"'
    with rig_in(tmp_path, members=members, more="[limits]\npending_logons = 8") as rig:
        real = rig.dial("A", ELSEWHERE)
        for number in range(30):
            attempt(rig, f"guess-{number}")
        real.log_on()


@pytest.mark.parametrize("guesses_a_hash", [0, 10])
def test_a_flood_gets_few_guesses_hashed(tmp_path, monkeypatch, guesses_a_hash):
    """Ten more guesses push each one out of the waiting room before its hash is done."""
    hashing = []
    monkeypatch.setattr(passwords, "_check_hash", lambda *job: hashing.append(job[-1]))
    members = f'[[session]]\ncomp_id = "A"\npassword = "{make_hash(PASSWORD.encode())}"'
    most = 8 if guesses_a_hash else 100
    with rig_in(tmp_path, members=members, more=f"[limits]\npending_logons = {most}") as rig:
        for number in range(50):
            attempt(rig, f"guess-{number}")
        for hashed, done in enumerate(hashing):
            assert hashed < 2 * FREE_FAILURES
            for number in range(guesses_a_hash):
                attempt(rig, f"guess-{hashed}-{number}")
            done(False)
            rig.settle()
        assert len(hashing) >= FREE_FAILURES


def test_the_throttle_remembers_a_bounded_amount():
    throttle = GuessThrottle(lambda: 0, print, lambda: None)
    for number in range(2 * guess_throttle.REMEMBERED):
        host = f"10.0.{number >> 8}.{number & 255}"
        for secret in range(FREE_FAILURES):
            throttle.note_wrong(host, secret)
        assert not throttle.may_check(number, host, "another")
    sizes = [len(each) for each in vars(throttle).values() if isinstance(each, dict)]
    assert sizes == [guess_throttle.MOST_WAITING] * 2 + [guess_throttle.REMEMBERED] * 2


def crowd_with_stale_passwords(rig):
    """Twelve neighbours that have all failed before are waiting."""
    for number in range(12):
        attempt(rig, f"stale-{number}", comp_id="B")
        pass_seconds(rig, 2)
    use_up_the_free_failures(rig)
    for number in range(12):
        attempt(rig, f"stale-{number}", comp_id="B")


@pytest.mark.parametrize("comp_id", ["A", "NEW"])
def test_a_password_that_failed_before_it_was_set_goes_ahead_of_stale_ones(rig, comp_id):
    assert outcome(attempt(rig, "set-later", comp_id=comp_id)) != "in"
    crowd_with_stale_passwords(rig)
    body = {"password": "set-later", "reason": "a test"}
    if comp_id == "A":
        AdminRig(rig).call("sessions/A", body, method="PATCH")
    else:
        AdminRig(rig).call("sessions", body | {"comp_id": comp_id, "participant": "FIRM-A"})
    client = attempt(rig, "set-later", comp_id=comp_id)
    pass_seconds(rig, 2)
    assert outcome(client) == "in"


def test_a_secret_that_has_worked_is_no_longer_a_repeat():
    now_ns, called = [0], []
    throttle = GuessThrottle(lambda: now_ns[0], called.append, lambda: None)
    for secret in ["stale"] * (FREE_FAILURES - 1) + ["right"]:
        throttle.note_wrong(HERE, secret)
    throttle.note_right(HERE, "right")
    assert [throttle.may_check(each, HERE, each) for each in ("stale", "right")] == [None, None]
    now_ns[0] += INTERVAL_NS
    throttle.keep_time()
    assert called == ["right"]


def test_the_log_says_whom_an_unchecked_logon_claimed_to_be(rig):
    crowd_with_stale_passwords(rig)
    attempt(rig, "stale-0", comp_id="B")
    with capture_logs() as logs:
        pass_seconds(rig, 9)
    assert any("a Logon as B was not checked" in each.get("cause", "") for each in logs)
