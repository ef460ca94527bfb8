"""A stock QuickFIX client, on each settings file that we offer, rejects nothing we send."""

import re
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from gateway.cli.demo.files import GUESTS, OTHER_VERSIONS
from gateway.config.starter import write_starter
from gateway.system.shipped import shipped
from tests.support.fix_harness import assert_reads
from tests.support.forked_exchange import ForkedExchange
from zaraba import Client, Message

GOLDR = "55=GOLDR 60=20260901-00:30:00"
BID = f"{GOLDR} 21=1 54=1 40=2"
BOOK = "264=0 267=3 269=0 269=1 269=2 146=1"
PATIENCE_SECONDS = 60

# By settings file: the session, its version, and how a fill and a bad price are told there.
SHIPPED = {
    "client-fix42.cfg": ("BROKER42", "FIX.4.2", "150=1 20=0", "103=0"),
    "client-fix44.cfg": ("BROKER1", "FIX.4.4", "150=F", "103=99"),
    "client-fix50sp2.cfg": ("BROKER50", "FIX.5.0SP2", "150=F", "58~tick"),
}


class Initiator:
    def __init__(self, process):
        self.process = process
        self.sent_types = []

    def send(self, line):
        print(line, file=self.process.stdin, flush=True)

    def wait_until_ready(self):
        while self._read() != "ready":
            pass

    def expect(self, *lines):
        received = []
        while len(received) < len(lines):
            message = self._read()
            assert message != "ended", f"the initiator ended after {received}"
            if isinstance(message, Message) and message.type not in "01245A":
                received.append(message)
        assert_reads(received, lines)
        return received

    def log_out(self):
        self.process.stdin.close()
        while self._read() != "ended":
            pass
        assert self.process.wait() == 0

    def _read(self):
        direction, _, frame = self.process.stdout.readline().rstrip("\n").partition(" ")
        if not frame:
            assert direction or self.process.stdin.closed, "the initiator died, or received nothing"
            return direction or "ended"
        message = Message.parse(frame.encode())
        if direction == "<":
            return message
        assert message.type not in ("3", "j"), f"the initiator rejected a message: {message}"
        self.sent_types.append(message.type)
        return None


@contextmanager
def initiator(settings):
    command = [sys.executable, Path(__file__).with_name("stock_initiator.py"), settings]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=settings.parent, **pipes) as process:
        watchdog = threading.Timer(PATIENCE_SECONDS, process.kill)
        watchdog.start()
        try:
            broker = Initiator(process)
            broker.wait_until_ready()
            yield broker
            broker.log_out()
        finally:
            watchdog.cancel()
            process.kill()


@pytest.fixture
def exchange(tmp_path):
    """The starter files, changed only in their ports, their clock and further sessions."""
    config, _ = write_starter(tmp_path, "ose")
    text = re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:0", config.read_text())
    text += "[clock]\nstart = 2026-09-01T09:30:00+09:00\nspeed = 0\n"
    text += '[[session]]\ncomp_id = "OTHER"\n'
    for comp_id, version, *_ in SHIPPED.values():  # Renamed, as the starter has a BROKER1 too.
        text += f'[[session]]\ncomp_id = "{comp_id}-S"\nversion = "{version}"\npassword = "demo"\n'
    config.write_text(text)
    with ForkedExchange(config) as exchange:
        yield exchange


def test_it_trades_reads_the_book_and_recovers_what_it_missed(exchange, tmp_path, subtests):
    (tmp_path / ".venv").symlink_to(sys.prefix)
    port = exchange.fix_address.rpartition(":")[2]

    def pointed_here(name, text):
        (tmp_path / name).write_text(re.sub(r"(?<=SocketConnectPort=)\d+", port, text))
        return tmp_path / name

    with Client(exchange.fix_address, "OTHER") as other:
        starter = pointed_here("client.cfg", (tmp_path / "client.cfg").read_text())
        with subtests.test("zaraba init"), initiator(starter) as broker:
            broker.send(f"35=D 11=a1 {BID} 38=1 44=20000 59=3")
            broker.expect("150=0 11=a1 1=ACC1", "150=4 11=a1")

        for name, (comp_id, version, fill, bad_price) in SHIPPED.items():
            text = shipped(f"fix/{name}").read_text().replace("ResetOnLogon=Y", "ResetOnLogon=N")
            settings = pointed_here(name, text.replace(f"={comp_id}\n", f"={comp_id}-S\n"))
            with subtests.test(name):
                clearing = None if version == "FIX.4.2" else f"{comp_id}-S"
                trade_and_recover(settings, other, fill, bad_price, clearing)


def test_it_tenders_and_takes_every_notice_of_a_run(exchange, tmp_path):
    (tmp_path / ".venv").symlink_to(sys.prefix)
    port, gold = exchange.fix_address.rpartition(":")[2], "55=GOLD-202610 60=20261027-00:30:00"
    exchange.admin("clock", {"to": "2026-10-27T09:30:00+09:00"})
    with ExitStack() as stack:
        other = stack.enter_context(Client(exchange.fix_address, "OTHER"))
        other.report(other.order("GOLD-202610", "buy", 3, "20000"))
        brokers = {}
        for name, (comp_id, *_) in SHIPPED.items():
            text = shipped(f"fix/{name}").read_text().replace(f"={comp_id}\n", f"={comp_id}-S\n")
            (tmp_path / name).write_text(re.sub(r"(?<=SocketConnectPort=)\d+", port, text))
            broker = brokers[f"{comp_id}-S"] = stack.enter_context(initiator(tmp_path / name))
            broker.send(f"35=D 11=a1 {gold} 21=1 54=2 40=2 38=1 44=20000")
            broker.expect("150=0", "39=2")
        old = brokers.pop("BROKER42-S")
        for account, broker in brokers.items():
            broker.send(
                f"35=AL 710=d1 709=4 712=1 715=20261027 1={account} 581=3 {gold} "
                "711=1 311=GOLD 309=W-1 879=1 702=1 703=DLV 705=1"
            )
            broker.expect("35=AM 722=3 703=DLV")
        exchange.admin("settlement-prices/2026-10-27", {"GOLD-202610": "20010"}, method="PUT")
        exchange.admin("clock", {"to": "2026-10-28T12:00:00+09:00"})

        old.expect("35=B", "35=B 148=Deliveries", "35=B", *["35=B 148=Payments"] * 4)
        for broker in brokers.values():
            broker.expect(
                "35=AP 325=Y 708=-10000 708=0",
                "35=AP 724=3 58~W-1",
                "35=BA",
                "35=AX 717=delivery-margin-call",
                "35=AX 901=-10000",
                *["35=AZ"] * 2,
            )
            broker.send("35=BB 909=k1")
            broker.expect("35=BG 911=1", "35=BA 899=0 311=cash")


def test_the_demo_has_the_sessions_that_the_files_name():
    offered = dict.fromkeys(GUESTS, "FIX.4.4") | OTHER_VERSIONS
    for comp_id, version, *_ in SHIPPED.values():
        assert offered[comp_id] == version


def use_clearing(broker, account):
    """It holds 10 lots, from four trades. QuickFIX puts each request's tags in its own order."""
    terms = f"{GOLDR} 32=2 31=20000 75=20260901 570=N"
    side = "552=1 54=1 37=NONE 453=1 448=OTHER 447=D 452=17"
    broker.send(f"35=AE 571=t1 487=0 856=0 828=1 {terms} {side} 1={account} 77=O")
    broker.expect("35=AR 939=0", f"35=AE 150=A 1={account}")
    broker.send(f"35=AE 571=t2 487=1 856=6 572=t1 {terms} {side}")
    broker.expect("35=AR 939=0", "35=AE 150=4")

    broker.send("35=AD 568=r1 569=1 55=GOLDR 580=1 75=20260901")
    _, first, *_ = broker.expect("35=AQ 750=0", *["35=AE 568=r1"] * 4, "35=AQ 750=1 748=4")
    broker.send(
        f"35=J 70=j1 71=0 626=8 857=0 124=1 32=4 527={first[880]} 54=1 {GOLDR} 53=4 6=20000 "
        f"75=20260901 77=O 78=1 79={account} 80=4"
    )
    broker.expect("35=P 87=0", "35=AS 87=0", "35=AE 150=D")

    position = f"715=20260901 1={account} 581=3 {GOLDR}"
    broker.send(f"35=AN 710=p1 724=0 {position}")
    broker.expect("35=AO 727=1", "35=AP 704=10 705=0")
    broker.send(f"35=AL 710=p2 709=3 712=1 {position} 702=1 703=PA 704=1 705=1")
    broker.expect("35=AM 722=2 58~cannot 58~close 58~offset")


def trade_and_recover(settings, other, fill, bad_price, clearing_account):
    def other_sells(lots):
        other.report(other.order("GOLDR", "sell", lots, "20000"), {39: "2"})

    with initiator(settings) as broker:
        broker.send(f"35=D 11=a1 {BID} 38=10 44=20000")
        broker.expect("150=0 11=a1")
        other_sells(4)
        broker.expect(f"{fill} 39=1 32=4")
        broker.send(f"35=G 11=a2 41=a1 {BID} 38=12 44=20000")
        broker.send(f"35=D 11=a3 {BID} 38=1 44=19990")
        broker.send(f"35=F 11=a4 41=a3 {GOLDR} 54=1")
        broker.send(f"35=D 11=a5 {GOLDR} 21=1 54=1 40=1 38=1")
        broker.expect("150=5 151=8", "150=0 11=a3", "150=4 11=a4", "150=0 11=a5", "150=4 11=a5")

        broker.send(f"35=D 11=a6 {BID} 38=1 44=20000.5")
        broker.send(f"35=D 11=a2 {BID} 38=1 44=20000")
        broker.send(f"35=F 11=a7 41=nope {GOLDR} 54=1")
        broker.send(f"35=D 11=a8 {BID} 38=abc 44=20000")
        broker.send("35=R 131=q1 146=1 55=GOLDR")
        broker.send(f"35=V 262=m1 263=0 {BOOK} 55=NOPE")
        broker.expect(bad_price, "103=6", "35=9 102=1", "35=3 373=6", "35=j 380=3", "35=Y 281=0")

        broker.send(f"35=V 262=m2 263=1 265=0 {BOOK} 55=GOLDR")
        broker.expect("35=W 268=2 269=0 271=8 269=2 271=4")
        other_sells(1)
        broker.expect(f"{fill} 151=7", "35=W 268=2 269=0 271=7 269=2 271=1")
    assert "2" not in broker.sent_types  # It would have asked again for anything it found garbled.

    other_sells(2)
    other_sells(3)
    with initiator(settings) as broker:
        broker.expect(f"{fill} 43=Y 32=2 14=7", f"{fill} 43=Y 32=3 14=10")
        broker.send(f"35=F 11=a9 41=a2 {GOLDR} 54=1")
        broker.expect("150=4 43= 14=10")
        if clearing_account is not None:
            use_clearing(broker, clearing_account)
    assert broker.sent_types.count("2") == 1
