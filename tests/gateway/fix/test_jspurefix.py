"""An engine that shares no code with QuickFIX trades here, and finds nothing to reject."""

import json
import os
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import require, require_that

PACKAGES = Path(__file__).parents[3] / "build/npm/node_modules"
SCRIPT = Path(__file__).with_name("jspurefix") / "broker.js"
PATIENCE_SECONDS = 60

GOLD = {"Symbol": "GOLD-202610"}
BID = {"Instrument": GOLD, "Side": "1", "OrdType": "2"}
BOOK = {
    "MarketDepth": 0,
    "MDReqGrp": [{"MDEntryType": entry_type} for entry_type in "012"],
    "InstrmtMDReqGrp": [{"Instrument": GOLD}],
}


class Broker:
    def __init__(self, process):
        self.process = process
        self.sent_types = []

    def send(self, msg_type, **body):
        print(json.dumps([msg_type, body]), file=self.process.stdin, flush=True)

    def expect(self, msg_type, **wanted):
        latest = next(self.received(), None)
        assert latest, f"jspurefix ended while waiting for 35={msg_type} {wanted}"
        found_type, message = latest
        assert (found_type, {name: message.get(name) for name in wanted}) == (msg_type, wanted)
        return message

    def received(self):
        for line in self.process.stdout:
            what, msg_type, content = json.loads(line)
            if what != "sent":
                yield msg_type, content
            else:
                assert msg_type not in ("2", "3", "j"), f"jspurefix found fault: {content}"
                self.sent_types.append(msg_type)


@pytest.fixture
def node():
    path = require("node")
    require_that((PACKAGES / "jspurefix").is_dir(), "jspurefix is not installed in build/npm")
    return path


@contextmanager
def jspurefix(node, exchange):
    command = [node, SCRIPT, exchange.fix_host, str(exchange.fix_port), "JS", "secret"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env={**os.environ, "NODE_PATH": PACKAGES}, **pipes) as process:
        watchdog = threading.Timer(PATIENCE_SECONDS, process.kill)
        watchdog.start()
        try:
            yield Broker(process)
        finally:
            watchdog.cancel()
            process.kill()


def entries(group, *names):
    return [tuple(entry.get(name) for name in names) for entry in group]


@pytest.mark.zaraba(sessions={"JS": {"password": "secret"}, "OTHER": {}})
def test_it_logs_on_trades_amends_cancels_and_reads_market_data(node, zaraba_exchange):
    other = zaraba_exchange.client("OTHER")
    level = ("MDEntryType", "MDEntryPx", "MDEntrySize")
    with jspurefix(node, zaraba_exchange) as broker:
        broker.expect("A", HeartBtInt=30)

        broker.send("D", ClOrdID="a1", **BID, OrderQtyData={"OrderQty": 10}, Price=20000)
        broker.expect("8", ClOrdID="a1", ExecType="0", LeavesQty=10)
        other.order("GOLD-202610", "sell", 4, "20000")
        broker.expect("8", ExecType="F", LastQty=4, LastPx=20000, LeavesQty=6)

        amended = {"OrderQtyData": {"OrderQty": 12}, "Price": 19999}
        broker.send("G", ClOrdID="a2", OrigClOrdID="a1", **BID, **amended)
        broker.expect("8", ClOrdID="a2", ExecType="5", Price=19999, CumQty=4, LeavesQty=8)

        broker.send("V", MDReqID="m1", SubscriptionRequestType="1", MDUpdateType=1, **BOOK)
        snapshot = broker.expect("W", MDReqID="m1")
        assert entries(snapshot["MDFullGrp"], *level) == [("0", 19999, 8), ("2", 20000, 4)]
        other.order("GOLD-202610", "sell", 3, "20005")
        update = broker.expect("X", MDReqID="m1")
        assert entries(update["MDIncGrp"], "MDUpdateAction", *level) == [("0", "1", 20005, 3)]
        broker.send("V", MDReqID="m1", SubscriptionRequestType="2", **BOOK)

        broker.send("F", ClOrdID="a3", OrigClOrdID="a2", **BID)
        broker.expect("8", ClOrdID="a3", ExecType="4", CumQty=4, LeavesQty=0)
        broker.send("F", ClOrdID="a4", OrigClOrdID="nope", **BID)
        broker.expect("9", ClOrdID="a4", CxlRejReason=1)

        broker.process.stdin.close()
        assert list(broker.received()) == []
        assert broker.sent_types[-1] == "5"
        assert broker.process.wait() == 0
