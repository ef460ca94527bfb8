"""A stock QuickFIX initiator on the `client.cfg` of `zaraba init`, whose store outlasts it."""

import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.support.cluster import until
from zaraba import Message

PROGRAM = Path(__file__).parents[1] / "stock_initiator.py"
NOT_RESET = "your sequence numbers have not been reset"


class StockBroker:
    def __init__(self, settings):
        self.received = []
        self.sent = []
        self._settings = settings
        self._logons = 0
        self.set(ReconnectInterval=1)

    def set(self, **keys):
        """For its next run. None removes a key."""
        text = self._settings.read_text()
        for key, value in keys.items():
            text = re.sub(rf"(?m)^{key}=.*\n", "", text)
            if value is not None:
                text = text.replace("[DEFAULT]\n", f"[DEFAULT]\n{key}={value}\n")
        self._settings.write_text(text)

    def keep_hours(self):
        """A daily session that is half over."""
        start, end = (f"{datetime.now(UTC) + timedelta(hours=hours):%T}" for hours in (-6, 6))
        self.set(NonStopSession=None, StartTime=start, EndTime=end)

    def let_a_day_pass(self):
        """QuickFIX resets a store that was made in an earlier session."""
        [made] = self._settings.parent.glob("client/store/*.session")
        made.write_text(f"{datetime.now(UTC) - timedelta(days=1):%Y%m%d-%T}")

    @contextmanager
    def running(self):
        self._logons = 0
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, PROGRAM, self._settings], **pipes) as self._process:
            reader = threading.Thread(target=self._read)
            reader.start()
            try:
                yield self
                self._process.stdin.close()
                assert self._process.wait(60) == 0
            finally:
                self._process.kill()
                reader.join()
        assert not [message for message in self.sent if message.type in ("3", "j")]

    def buy(self, client_id, lots, price):
        terms = f"11={client_id} 55=GOLDR 21=1 54=1 40=2 38={lots} 44={price}"
        print(f"35=D {terms} 60=20260901-00:30:00", file=self._process.stdin, flush=True)

    def cancel(self, client_id):
        terms = f"11=cancel-{client_id} 41={client_id} 55=GOLDR 54=1"
        print(f"35=F {terms} 60=20260901-00:30:00", file=self._process.stdin, flush=True)

    def wait_for_logon(self, count=1):
        until(lambda: self._logons >= count, self._story)

    def wait_for(self, fields):
        return until(lambda: self.having(fields), self._story)[0]

    def wait_until_sent(self, fields):
        until(lambda: any(message.matches(fields) for message in self.sent), self._story)

    def wait_for_logouts(self, count):
        until(lambda: len(self._logouts()) >= count, self._story)

    def wait_until_told_to_reset(self):
        return until(lambda: [told for told in self._logouts() if NOT_RESET in told], self._story)[
            0
        ]

    def having(self, fields):
        return [message for message in self.received if message.matches(fields)]

    def _logouts(self):
        return [message.get(58, "") for message in self.having({35: "5"})]

    def _story(self):
        logs = self._settings.parent.glob("client/log/FIX*messages*")
        return "".join(log.read_text() for log in logs).replace("\x01", "|")[-6000:]

    def _read(self):
        for line in self._process.stdout:
            direction, _, frame = line.rstrip("\n").partition(" ")
            if frame:
                (self.received if direction == "<" else self.sent).append(
                    Message.parse(frame.encode())
                )
            else:
                self._logons += 1
