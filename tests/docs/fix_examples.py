"""Reads the examples in the FIX pages, and plays them. docs/fix.md explains the notation."""

import re
from collections import deque
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from tests.support.dictionary import validate
from tests.support.raw_client import SOH, RawClient, checksum, pairs, utc
from zaraba import Message

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [DOCS / "fix.md", *sorted((DOCS / "fix").glob("*.md"))]
BEGIN_STRINGS = {"42": "FIX.4.2", "50": "FIXT.1.1"}
LOGONS = {"42": "95=6|96=secret|", "50": "554=secret|1137=9|"}
ENVELOPE = {8, 9, 10, 34, 49, 52, 56}
SHAPES = {"time": r"\d{8}-\d\d:\d\d:\d\d\.\d{3}", "day": r"\d{8}"}
LINE = re.compile(r"(\w+)(>|<|:) (\S.*)")
NAME = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Line:
    who: str
    mark: str
    text: str


def blocks_of(text):
    """Every fenced block with its line number, whatever its language: none escapes the test."""
    blocks = list(re.finditer(r"^ *```.*\n((?:.*\n)*?) *```$", text, re.MULTILINE))
    assert text.count("```") == 2 * len(blocks), "a block is not closed"
    return [(text.count("\n", 0, block.start()) + 1, block[1]) for block in blocks]


def fields_of(text):
    """A value runs up to the next tag, so it may hold spaces."""
    fields = [field.partition("=") for field in re.split(r" (?=\d+=)", text)]
    assert text.startswith("35="), f"cannot read {text!r}"
    assert all(tag.isdigit() and value for tag, _, value in fields), f"cannot read {text!r}"
    return [(int(tag), value) for tag, _, value in fields]


def lines_of(block):
    lines = []
    for text in re.sub(r"\n +", " ", block).splitlines():
        match = LINE.fullmatch(text)
        assert match, f"cannot read {text!r}"
        line = Line(*match.groups())
        if line.mark != ":":
            fields_of(line.text)
        else:
            assert line.who == "operator" or line.text == "disconnects", f"cannot read {text!r}"
        lines.append(line)
    assert any(line.mark == "<" for line in lines), "an example must show an answer"
    return lines


class Link(RawClient):
    """A session whose name ends in 42 or 50 speaks that version."""

    def __init__(self, address, comp_id):
        super().__init__(address, comp_id)
        self.inbox = deque()

    def frame_of(self, fields):
        (_, kind), *rest = fields
        header = [(35, kind), (34, self.next_out), (49, self.comp_id), (52, utc()), (56, "ZARABA")]
        self.next_out += 1
        body = "".join(f"{tag}={value}{SOH}" for tag, value in header + rest)
        text = f"8={BEGIN_STRINGS.get(self.comp_id[-2:], 'FIX.4.4')}{SOH}9={len(body)}{SOH}{body}"
        return f"{text}10={checksum(text)}{SOH}"

    def start_afresh(self):
        password = LOGONS.get(self.comp_id[-2:], "554=secret|")
        self.write(self.frame_of(pairs(f"35=A|98=0|108=30|141=Y|{password}")))
        self.listen()
        self.inbox.clear()

    def listen(self):
        """Twice, since market data ends a turn, and so may follow the first Heartbeat."""
        for _ in range(2):
            self.write(self.frame_of([(35, "1"), (112, "listening")]))
            while f"{SOH}112=listening{SOH}" not in (frame := self.read_frame() or ""):
                assert frame, f"{self.comp_id} was disconnected after {list(self.inbox)}"
                validate(Message.parse(frame.encode("latin-1")))
                self.inbox.append(pairs(frame))


class Performance:
    """One playing of one example."""

    def __init__(self, harness):
        self.harness = harness
        self.links = {}
        self.values = {"today": harness.admin("status")["trading_day"].replace("-", "")}

    def play(self, block):
        lines = lines_of(block)
        shown = {line.who for line in lines if line.mark == "<"}
        try:
            self.connect(lines)
            for (who, mark), run in groupby(lines, lambda line: (line.who, line.mark)):
                texts = [line.text for line in run]
                if mark == "<":
                    for text in texts:
                        self.expect(who, text)
                else:
                    self.expect_no_more(shown)
                    self.act(who, mark, texts)
            self.expect_no_more(shown)
        finally:
            self.disconnect(*self.links)

    def connect(self, lines):
        for who in dict.fromkeys(line.who for line in lines if line.who != "operator"):
            first = next(line for line in lines if line.who == who)
            self.links[who] = Link(self.harness.exchange.fix_address, who)
            self.links[who].start_afresh()  # This takes the News of earlier examples.
            if first.text.startswith("35=A "):
                self.disconnect(who)

    def disconnect(self, *names):
        for who in names:
            with self.links.pop(who) as link:
                link.hang_up()

    def act(self, who, mark, texts):
        texts = [NAME.sub(self._value, text) for text in texts]
        if who == "operator":
            for text in texts:
                if text == "waits a day":
                    self.harness.let_pass(days=1)
                    continue
                path, *terms = re.split(r" (?=\w+=)", text)
                self.harness.action(path, **dict(term.split("=", 1) for term in terms))
        elif mark == ":":
            self.disconnect(who)
        else:
            if who not in self.links:
                self.links[who] = Link(self.harness.exchange.fix_address, who)
            link = self.links[who]
            link.write(*[link.frame_of(fields_of(text)) for text in texts])
        for name in sorted(self.links, key=lambda name: name != who):
            self.links[name].listen()

    def expect(self, who, text):
        assert self.links[who].inbox, f"{who} did not get {text}"
        wanted = fields_of(text)
        hidden = ENVELOPE - dict(wanted).keys()
        got = [field for field in self.links[who].inbox.popleft() if field[0] not in hidden]
        fault = f"{who} was to get\n  {text}\nbut got\n  {' '.join(f'{t}={v}' for t, v in got)}"
        assert [tag for tag, _ in got] == [tag for tag, _ in wanted], fault
        for (_, value), (_, written) in zip(got, wanted, strict=True):
            assert self._fits(written, value), fault

    def expect_no_more(self, shown):
        for who, link in self.links.items():
            assert who not in shown or not link.inbox, f"{who} also got {list(link.inbox)}"

    def _fits(self, written, value):
        name = NAME.fullmatch(written)
        if name is None:
            return value == written
        if name[1] in SHAPES:
            return re.fullmatch(SHAPES[name[1]], value) is not None
        return self.values.setdefault(name[1], value) == value

    def _value(self, name):
        return utc() if name[1] == "time" else self.values[name[1]]
