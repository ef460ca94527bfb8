"""A stock QuickFIX client, on the settings that `zaraba init` writes, rejects nothing we send."""

import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from gateway.config.starter import write_starter
from tests.support.floor import assert_reads
from zaraba import Client, ExchangeProcess, Message

GOLDR = "55=GOLDR 60=20260901-00:30:00"
BID = f"{GOLDR} 54=1 40=2"
BOOK = "264=0 267=3 269=0 269=1 269=2 146=1"
PATIENCE_SECONDS = 30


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

    def log_out(self):
        self.process.stdin.close()
        while self._read() != "ended":
            pass
        assert self.process.wait() == 0

    def _read(self):
        direction, _, frame = self.process.stdout.readline().rstrip("\n").partition(" ")
        if not frame:
            assert direction or self.process.stdin.closed, "the initiator died, or heard nothing"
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
    with subprocess.Popen(command, **pipes) as process:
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
def venue(tmp_path):
    """The starter files, changed only in their ports, their clock and a second session."""
    config, settings = write_starter(tmp_path, "ose")
    text = re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:0", config.read_text())
    clock = "[clock]\nstart = 2026-09-01T09:30:00+09:00\nspeed = 0\n"
    config.write_text(f'{text}\n{clock}[[session]]\ncomp_id = "OTHER"\n')
    with ExchangeProcess(config) as exchange, Client(exchange.fix_address, "OTHER") as other:
        port = exchange.fix_address.rpartition(":")[2]
        settings.write_text(re.sub(r"(?<=SocketConnectPort=)\d+", port, settings.read_text()))
        yield settings, other


def test_it_trades_reads_the_book_and_recovers_what_it_missed(venue):
    settings, other = venue

    def other_sells(lots):
        other.report(other.order("GOLDR", "sell", lots, "20000"), {39: "2"})

    with initiator(settings) as broker:
        broker.send(f"35=D 11=a1 {BID} 38=10 44=20000")
        broker.expect("150=0 11=a1 1=ACC1")
        other_sells(4)
        broker.expect("150=F 39=1 32=4")
        broker.send(f"35=G 11=a2 41=a1 {BID} 38=12 44=20000")
        broker.send(f"35=D 11=a3 {BID} 38=1 44=19990")
        broker.send(f"35=F 11=a4 41=a3 {GOLDR} 54=1")
        broker.send(f"35=D 11=a5 {GOLDR} 54=1 40=1 38=1")
        broker.expect("150=5 151=8", "150=0 11=a3", "150=4 11=a4", "150=0 11=a5", "150=4 11=a5")

        broker.send(f"35=D 11=a6 {BID} 38=1 44=20000.5")
        broker.send(f"35=D 11=a2 {BID} 38=1 44=20000")
        broker.send(f"35=F 11=a7 41=nope {GOLDR} 54=1")
        broker.send(f"35=D 11=a8 {BID} 38=abc 44=20000")
        broker.send("35=R 131=q1 146=1 55=GOLDR")
        broker.send(f"35=V 262=m1 263=0 {BOOK} 55=NOPE")
        broker.expect("103=99", "103=6", "35=9 102=1", "35=3 373=6", "35=j 380=3", "35=Y 281=0")

        broker.send(f"35=V 262=m2 263=1 265=0 {BOOK} 55=GOLDR")
        broker.expect("35=W 268=2 269=0 271=8 269=2 271=4")
        other_sells(1)
        broker.expect("150=F 151=7", "35=W 268=2 269=0 271=7 269=2 271=1")
    assert "2" not in broker.sent_types  # It would have asked again for anything it found garbled.

    other_sells(2)
    other_sells(3)
    with initiator(settings) as broker:
        broker.expect("150=F 43=Y 32=2 14=7", "150=F 43=Y 32=3 14=10")
        broker.send(f"35=F 11=a9 41=a2 {GOLDR} 54=1")
        broker.expect("150=4 43= 14=10")
    assert broker.sent_types.count("2") == 1
