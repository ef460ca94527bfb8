"""A turn is shared by the work that requests cause, and not by their number."""

from collections import Counter

import pytest

from gateway.fix.shares import TURN
from gateway.fix.wire.dictionaries import read_dictionary, standard_fields
from matching.base.work import STEP
from matching.rulebook.local_time import SECOND_NS
from tests.support.holding import request
from tests.support.in_process import rig_in
from tests.support.raw_client import order


def work_of_turn(rig):
    work = rig.exchange.venue.work
    before = work.units
    rig.turn()
    return work.units - before


def test_one_session_alone_gets_about_five_hundred_plain_orders_a_turn(open_rig):
    rig = open_rig()
    a = rig.dial()
    a.log_on()
    a.write(*(a.frame("D", order(number)) for number in range(1300)))
    for _ in range(2):
        rig.turn()
        assert 400 < len(a.take()) < 600


def test_it_gets_about_as_many_when_half_of_them_trade(open_rig):
    rig = open_rig()
    a = rig.dial()
    a.log_on()
    a.write(*(a.frame("D", order(number, side="12"[number % 2])) for number in range(700)))
    rig.turn()
    reports = a.take()
    accepted = sum("\x01150=0\x01" in report for report in reports)
    assert 400 < accepted < 600
    assert len(reports) >= 2 * accepted - 1


def test_sessions_get_equal_work_whatever_their_requests_cost(holding):
    a, b = holding.join("A"), holding.join("B")
    a.write(*(request(a, "a", cost=3 * TURN) for _ in range(20)))
    b.write(*(request(b, "b", cost=TURN // 10) for _ in range(200)))
    while holding.echo.run.count("b") < 150:
        holding.turn()
    assert 5 <= holding.echo.run.count("a") <= 7


def test_a_debt_is_owed_only_while_others_have_input(holding):
    a = holding.join()
    a.write(*(request(a, "a", cost=100 * TURN) for _ in range(3)))
    for count in (1, 2, 3):
        holding.turn()
        assert len(holding.echo.run) == count


def test_a_light_client_is_served_at_once_beside_two_hundred_heavy_ones(holding):
    heavy = [holding.join(f"H{number}") for number in range(200)]
    light = holding.join("L")
    for client in heavy:
        client.write(*(request(client, client.comp_id, cost=STEP) for _ in range(12)))
    for number in range(140):
        light.write(request(light, number))
        assert work_of_turn(holding) < TURN + 2 * STEP
        assert len(light.take()) == 1
    served = Counter(name for name in holding.echo.run if name.startswith("H"))
    assert len(served) == 200
    assert max(served.values()) <= 3


def test_a_light_client_is_served_at_once_beside_many_logons(holding):
    light = holding.join("L")
    others = [holding.dial(f"H{number}") for number in range(100)]
    for client in others:
        client.write(client.logon())
    light.write(request(light, "l1"))
    holding.turn()
    assert len(light.take()) == 1
    assert 0 < sum(len(client.take()) for client in others) < 30


@pytest.mark.parametrize(
    ("frame", "most"),
    [
        (lambda a: a.frame("1", "112=again|"), 130),
        (lambda a: a.frame("2", "7=1|16=0|"), 130),
        (lambda a: a.logon(reset=True), 30),
        (lambda a: a.frame("D", "11=incomplete|"), 130),
    ],
    ids=["test requests", "resends", "resets", "rejects"],
)
def test_session_messages_count_for_more_than_orders(holding, frame, most):
    a = holding.join()
    a.write(*(frame(a) for _ in range(200)))
    holding.turn()
    assert holding.exchange.acceptor.has_input()
    assert 0 < len(a.take()) <= most


def test_no_request_has_to_wait_for_a_dictionary_to_be_read(open_rig):
    read_dictionary.cache_clear()
    standard_fields.cache_clear()
    a = open_rig().dial()
    a.log_on()
    read = read_dictionary.cache_info().misses
    a.send("D", order("a1") + "453=1|448=ME|447=D|452=122|1028=Y|")
    a.expect("35=8")
    assert read_dictionary.cache_info().misses == read


def test_daily_resets_are_spread_over_turns_and_a_crash_between_them_loses_none(tmp_path):
    names = [f"S{number}" for number in range(60)]
    members = "".join(f'[[session]]\ncomp_id = "{name}"\nreset_time = 09:45:00\n' for name in names)
    with rig_in(tmp_path, members=members) as rig:
        clients = [rig.dial(name) for name in names]
        for client in clients:
            client.log_on()
        processor = rig.exchange.processor
        processor.clock.move_to(processor.now_ns + 20 * 60 * SECOND_NS)
        rig.turn()
        assert 0 < sum(client.line.is_closed for client in clients) < 40
    with rig_in(tmp_path, members=members) as rig:
        for name in reversed(names):
            assert rig.dial(name).log_on()[34] == "1"
