"""Session D copies the firm of A and A2."""

import pytest

from tests.support.exchange import GOLD, MEMBERS, PASSWORD

MORE_SESSIONS = f"""
[[session]]
comp_id = "D"
participant = "FIRM-A"
role = "drop-copy"
password = "{PASSWORD}"

[[session]]
comp_id = "DMA"
participant = "FIRM-A"
role = "dma"
account = "ACC1"
password = "{PASSWORD}"
"""
PARTIES = b"\x01453=2\x01448=FIRM-A\x01447=D\x01452=1\x01448=DMA\x01447=D\x01452=36\x0110="


def essence(messages):
    return [
        [message.get(tag) for tag in (35, 37, 17, 527, 11, 150, 39, 14, 151)]
        for message in messages
    ]


def test_it_gets_every_report_of_its_firm_and_no_other(harness, a, b):
    d, a2 = harness.trader("D"), harness.trader("A2")
    a.send("35=F 11=a0 41=nope 54=1")
    a.send("35=D 11=a1 54=1 38=10 44=20000")
    b.sells("4@20000")
    b.send("35=F 11=b0 41=nope 54=1")
    a.send("35=D 11=a2 55=NOPE 54=1 38=1 44=20000")
    harness.action("bust", trade_id=harness.admin(f"trades/{GOLD}")[-1]["trade_id"])
    a2.send(f"35=D 11=a1 55={GOLD}-202612 54=1 38=1 44=0")
    b.sells("1@0", f"55={GOLD}-202612")
    reports = a.expect("35=9", "150=0", "150=F", "150=8", "150=H", "150=D")
    reports += a2.expect("150=0", "150=F", "150=F", "150=F")
    copies = d.take()
    assert essence(copies) == essence(reports)
    assert {message.get(448) or message.get(109) for message in copies[1:]} == {"FIRM-A"}
    d.send("35=D 11=d1 54=1 38=1 44=20000")
    d.expect("35=j 372=D 379=d1 380=6")


@pytest.mark.versions("FIX.4.4")
def test_what_it_missed_comes_by_resend_after_a_kill(open_harness):
    harness = open_harness(members=MEMBERS + MORE_SESSIONS, journal="sync = false")
    d, dma, b = harness.trader("D"), harness.trader("DMA"), harness.trader("B")
    d.client.disconnect()
    reports = [dma.rests("buy 10@20000")]
    b.sells("4@20000")
    reports += dma.expect("150=F")
    harness.restart(kill=True)
    copies = d.expect("150=0 43=Y", "150=F 43=Y")
    assert essence(copies) == essence(reports)
    assert all(PARTIES in message.raw for message in copies)

    harness.action("bust", trade_id=reports[1][527])
    d.expect(f"150=H 19={reports[1][17]}", "150=D")
