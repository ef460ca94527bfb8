"""Give-ups and their cases across an outage, on the wall clock."""

import pytest

from tests.gateway.fix.clearing.messages import allocation, party
from tests.support.exchange import GOLD
from tests.support.machine import machine_in
from tests.support.raw_client import order


def read_until(client, fields):
    while not fields.items() <= (message := client.read()).items():
        pass
    return message


def send(client, text, day):
    kind, *fields = text.replace("75=20260901", f"75=202609{day}").split()
    client.send(kind[3:], "|".join(fields) + "|")


@pytest.mark.parametrize(
    ("traded", "day", "back", "last_give_up", "after"),
    [
        ("01 10:00:00", "01", "01 17:00:00", "01 18:10:00", "01 18:19:00"),
        ("01 10:00:00", "01", "02 03:00:00", "02 11:10:00", "02 11:19:00"),
        ("21 10:00:00", "24", "22 10:00:00", "22 10:01:00", "22 10:02:00"),  # Holiday trading.
        ("21 10:00:00", "24", "24 18:30:00", "24 19:40:00", "24 19:49:00"),
    ],
)
def test_a_pending_give_up_and_a_last_one_are_taken_up(
    tmp_path, traded, day, back, last_give_up, after
):
    with machine_in(tmp_path, "18 10:00:00" if day == "24" else traded) as machine:
        if day == "24":
            for holiday in ("2026-09-21", "2026-09-22"):
                terms = {"day": holiday, "status": "holiday-trading", "reason": "a test"}
                assert machine.call("calendar", terms)[0] == 200
            machine.start(traded)
            machine.run_for(60)
        terms = {"kind": "give-up", "agent": "FIRM-A", "principal": "C", "reason": "a test"}
        assert machine.call("arrangements", terms)[0] == 200
        a, b = machine.log_on("A"), machine.log_on("B")
        b.send("D", order("b", "2", lots=2))
        read_until(b, {150: "0"})
        a.send("D", order("a", "1", lots=2))
        trade_id = read_until(a, {150: "F"})[527]

        def give_up():
            send(a, allocation(party("C", 14), trade_id, lots=1, symbol=GOLD), day)
            answer = read_until(a, {35: "P"})
            assert answer[87] == "3", answer
            return answer[793]

        cases = [give_up()]
        machine.start(back)
        machine.run_to(last_give_up)
        a = machine.log_on("A")
        cases.append(give_up())
        machine.run_to(after)
        c = machine.log_on("C")
        for case in cases:
            send(c, allocation(f"808=4 793={case}", symbol=GOLD), day)
            answer = read_until(c, {35: "P"})
            assert answer[87] == "0", answer
