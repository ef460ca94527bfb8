"""Traders on an exchange, who speak in tag=value and whose every message is audited.

    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    a.send("35=F 11=a2 41=a1")
    a.expect("150=F 11=a1 32=4", "150=4 11=a2 41=a1 14=4")

Requests reach the exchange in the order written, whoever sends them. "44=" leaves a tag out of a
request, or expects it to be absent. Keywords carry what the notation cannot: `_58="two words"`.
All is written, and read back, in FIX 4.4, whatever the trader's version (see versions.py).
"""

import re
from datetime import UTC, datetime, timedelta
from itertools import count

from tests.support.audit import Audit
from tests.support.dictionary import validate
from tests.support.exchange import GOLD, client_of
from tests.support.in_process_exchange import InProcessExchange
from tests.support.versions import (
    FIX42,
    FIX44,
    MatchIds,
    comp_id_in,
    expected_in,
    meaning_of,
    required_in,
)
from zaraba import AdminError, Message

SIDES = {"buy": 1, "sell": 2}
NOTICE_HEADLINES = ("Variation of ", "Margin of ", "Payments", "Deliveries", "Clearing alert")


def is_clearing_notice(message):
    """Whether it tells unasked of a daily run, a payment, a delivery or an alert."""
    kind = message.get(35)
    return (
        kind in ("AX", "AZ")
        or (kind == "AP" and message.get(325) == "Y")
        or (kind == "BA" and message.get(909) is None)
        or (kind == "B" and message.get(148).startswith(NOTICE_HEADLINES))
    )


def fields_of(text, **more):
    pairs = [word.split("=", 1) for word in text.split(" ") if word]
    pairs += [(name.removeprefix("_"), value) for name, value in more.items()]
    return [(int(tag), value or None) for tag, value in pairs]


def assert_reads(messages, lines, version=FIX44):
    """Each message has its line's values, and is an ExecutionReport unless the line has a 35.

    A tag that a line names is compared in all its repeats. For Text (58), `58~limit` looks for a
    word.
    """
    __tracebackhide__ = True
    shown = "".join(f"\n  {message}" for message in messages)
    assert len(messages) == len(lines), f"expected {len(lines)} messages, but got:{shown}"
    for message, line in zip(messages, lines, strict=True):
        wanted = fields_of(
            re.sub(r"58~\S+", "", line if line.startswith("35=") else f"35=8 {line}")
        )
        wanted = expected_in(version, wanted)
        for tag in dict(wanted):
            values = [value for each, value in wanted if each == tag and value is not None]
            assert message.all(tag) == values, f"tag {tag} is not as in {line!r}:\n  {message}"
        for word in re.findall(r"58~(\S+)", line):
            assert word in message.get(58, ""), f"58 does not mention {word!r}:\n  {message}"


class FixHarness:
    """Use it in a `with` statement, whose end concludes the audit."""

    def __init__(self, exchange, symbol=GOLD, version=FIX44, version_of_b=None):
        """B can speak another version only where the exchange has each session in every one."""
        self.has_every_version = version_of_b is not None
        self.version = version
        self._versions = {"B": version_of_b or version}
        self._match_ids = MatchIds() if FIX42 in (version, version_of_b) else None
        self.exchange = exchange
        self.symbol = symbol
        self.audit = Audit()
        self._traders = {}
        self._speaker = None

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        try:
            if failure is None:
                self.conclude()
        finally:
            for trader in self._traders.values():
                trader.client.logout()

    def speak(self, versions):
        """For an exchange whose sessions differ: the version of each, by name."""
        self._versions = versions
        self._match_ids = MatchIds() if FIX42 in versions.values() else None

    def trader(self, name):
        """Where each session is there in every version, `comp_id` is the name only in 4.4."""
        if name not in self._traders:
            self._traders[name] = Trader(self, name, self._versions.get(name, self.version))
        return self._traders[name]

    def connect(self, comp_id, version):
        if isinstance(self.exchange, InProcessExchange):
            return self.exchange.client(comp_id, version=version)
        return client_of(self.exchange, comp_id, version=version)

    def record(self, trader, message):
        """Audit a message, and return what it means in 4.4."""
        message = meaning_of(message)
        audited = self._match_ids.added_to(message) if self._match_ids else message
        self.audit.received(trader.comp_id, audited)
        return message

    def give_way_to(self, trader):
        """Wait until whoever else spoke last has been answered."""
        if self._speaker not in (None, trader):
            self._speaker.listen()
        self._speaker = trader

    def admin(self, path, body=None, method=None):
        self.give_way_to(None)
        return self.exchange.admin(path, body, method=method)

    def action(self, path, **terms):
        return self.admin(path, {"reason": "a test", **terms})

    def book(self, symbol=None):
        """The bids and the offers, each like "5@19999 2@19998"."""
        book = self.admin(f"books/{symbol or self.symbol}")
        return tuple(
            " ".join(f"{level['quantity']}@{level['price']}" for level in book[side])
            for side in ("bids", "asks")
        )

    def base_prices(self):
        """`/contracts` lists only months. A spread's base price follows from theirs."""
        contracts = self.admin("contracts")
        return {row["symbol"]: row["base_price"] for row in contracts if row["base_price"]}

    def phase(self):
        return next(row["phase"] for row in self.admin("contracts") if row["symbol"] == self.symbol)

    def now(self):
        return datetime.fromisoformat(self.admin("status")["time"])

    def move_clock(self, to):
        self.admin("clock", {"to": to})

    def let_pass(self, **duration):
        self.move_clock((self.now() + timedelta(**duration)).isoformat())

    def restart(self, *, kill=False):
        self.give_way_to(None)
        if kill:
            self.exchange.kill()
        self.exchange.restart()
        for trader in self._traders.values():
            trader.client.wait_closed()
            trader.client.logon()

    def conclude(self):
        self.give_way_to(None)
        for trader in self._traders.values():
            trader.listen()
            for message in trader.client.transcript:
                if message.type in ("0", "1", "2", "4", "5", "A") or 43 in message:
                    validate(message)  # The audit has seen only the rest.
        self.audit.conclude(self._book_if_listed)

    def _book_if_listed(self, symbol):
        try:
            return self.admin(f"books/{symbol}")
        except AdminError as error:
            if error.status != 404:
                raise
            return {"bids": [], "asks": []}


class Trader:
    def __init__(self, harness, name, version):
        self.version = version
        self.comp_id = comp_id_in(version, name) if harness.has_every_version else name
        self.client = harness.connect(self.comp_id, version=version).logon(reset=True)
        self._harness = harness
        self._unread = []
        self._notices = []
        self._terms = {}
        self._ids = (f"{name.lower()}-{number}" for number in count(1))

    def send(self, text, **more):
        """An order is a day limit order in the harness's symbol unless it says otherwise. A cancel
        or a replace repeats the side of its order, and a replace the price too."""
        (_, kind), *fields = fields_of(text, **more)
        if kind in ("D", "F", "G"):
            fields = self._with_defaults(kind, dict(fields))
        elif kind == "H":
            earlier = self._terms.get(dict(fields).get(11), {})
            known = {55: earlier.get(55, self._harness.symbol), 54: earlier.get(54)}
            fields = (known | dict(fields)).items()
        elif kind == "q":
            fields = ({60: _now()} | dict(fields)).items()
        elif kind == "AB":
            fields = [(60, _now()), (40, "2"), *fields]
        fields = [(tag, value) for tag, value in fields if value is not None]
        self._harness.give_way_to(self)
        number = self.client.send(kind, fields)
        self._harness.audit.sent(self.comp_id, number, Message([(35, kind), *fields]))

    def send_bytes(self, kind, body, sent_at=None):
        """Send a body exactly as given, for what `zaraba.Client` would refuse to write."""
        self._harness.give_way_to(self)
        session = self.client.session
        number, session.next_out = session.next_out, session.next_out + 1
        sent_at = sent_at or _now()
        header = f"35={kind}|49={self.comp_id}|56={session.target}|34={number}|52={sent_at}|"
        header += "".join(
            f"{tag}={value}|" for tag, value in required_in(self.version, kind).items()
        )
        rest = header.replace("|", "\x01").encode() + body
        frame = b"8=%s\x019=%d\x01%s" % (session.begin_string.encode(), len(rest), rest)
        frame += b"10=%03d\x01" % (sum(frame) % 256)
        self.client.send_raw(frame)
        self._harness.audit.sent(self.comp_id, number, Message.parse(frame))

    def rests(self, order, client_id=None, more=""):
        """Enter an order such as "buy 10@20000", and take its acknowledgement."""
        side, terms = order.split()
        self.send(self._order(side, terms, client_id, more))
        return self.expect("150=0")[0]

    def buys(self, terms, more=""):
        self._trade("buy", terms, more)

    def sells(self, terms, more=""):
        self._trade("sell", terms, more)

    def expect(self, *lines):
        """Exactly these have come since the last look, and no more. Returns them."""
        __tracebackhide__ = True
        messages = self.take()
        assert_reads(messages, lines, self.version)
        return messages

    def expect_nothing(self):
        __tracebackhide__ = True
        self.expect()

    def take(self):
        """All that has come since the last look, once every request so far has had its effect."""
        self._harness.give_way_to(None)
        self.listen()
        messages, self._unread = self._unread, []
        return messages

    def take_notices(self):
        """As `take`, for the clearing house's notices, which that leaves out."""
        self._harness.give_way_to(None)
        self.listen()
        notices, self._notices = self._notices, []
        return notices

    def expect_notices(self, *lines):
        __tracebackhide__ = True
        notices = self.take_notices()
        assert_reads(notices, lines, self.version)
        return notices

    def listen(self):
        if self.client.logged_on:
            for message in self.client.sync():
                unread = self._notices if is_clearing_notice(message) else self._unread
                unread.append(self._harness.record(self, message))

    def _trade(self, side, terms, more):
        """For the other side of a trade: its own reports are audited, and then dropped."""
        self.send(self._order(side, terms, None, more))
        assert any(message.matches({150: "0"}) for message in self.take())

    def _order(self, side, terms, client_id, more):
        lots, price = terms.split("@")
        return (
            f"35=D 11={client_id or next(self._ids)} 54={SIDES[side]} 38={lots} 44={price} {more}"
        )

    def _with_defaults(self, kind, given):
        earlier = self._terms.get(given.get(41), {})
        fields = {55: earlier.get(55, self._harness.symbol), 54: earlier.get(54), 60: _now()}
        if kind != "F":
            fields |= {40: "2", 59: "0", 44: earlier.get(44)}
        fields |= required_in(self.version, kind) | given
        self._terms.setdefault(given.get(11), fields)
        return fields.items()


def _now():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
