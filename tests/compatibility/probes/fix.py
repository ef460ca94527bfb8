"""The FIX dialect: what each version takes, and what it answers to `conversation.txt`."""

import asyncio
import re
from pathlib import Path

import httpx

from gateway.admin.app import build_app
from gateway.admin.http.admin_gateway import AdminGateway
from gateway.fix.clearing import (
    allocations,
    collateral,
    position_requests,
    trade_filings,
    trade_requests,
)
from gateway.fix.clearing.trade_reports import TRADE_TYPES
from gateway.fix.orders import mass_cancel
from gateway.fix.wire import dialect
from gateway.fix.wire.versions import CLEARING_TYPES, VERSIONS
from tests.compatibility.probes.quiet import captured
from tests.support.exchange import GOLD, PASSWORD, TOKEN
from tests.support.in_process import MemoryTransport, rig_in
from tests.support.raw_client import framed, utc
from tests.support.versions import FIX42, FIX44, FIX50, required_in
from zaraba.message import Splitter

CONVERSATION = Path(__file__).with_name("conversation.txt")
OF_A = 'participant = "FIRM-A"'
SESSIONS = {
    "A": f'{OF_A}\naccount = "HOUSE"',
    "B": "",
    "COPY": f'{OF_A}\nrole = "drop-copy"',
    "DMA": f'{OF_A}\nrole = "dma"\naccount = "CLIENT"',
    "FEED": f'{OF_A}\nrole = "market-data"',
    "MARKET": "",  # Always in 4.4, whose fills give the trade's id.
}
FIRM = f"""
[[participant]]
id = "FIRM-A"
[[account]]
id = "HOUSE"
{OF_A}
[[account]]
id = "CLIENT"
{OF_A}
kind = "customer"
[[account]]
id = "OMNI"
{OF_A}
kind = "customer-omnibus"
"""
CREDENTIALS = {
    FIX42: f"95={len(PASSWORD)}|96={PASSWORD}|",
    FIX44: f"554={PASSWORD}|",
    FIX50: f"554={PASSWORD}|1137=9|",
}

ENVELOPE = {8, 9, 10, 34, 35, 49, 52, 56}
# Tags that say how a request ended, and other tags whose values are codes.
OUTCOMES = (
    *(150, 39, 20, 103, 102, 378, 373, 380, 281, 531, 532, 560, 323, 326, 340),
    *(939, 751, 749, 750, 87, 88, 722, 723, 728, 729, 945, 946, 43),
)
CODES = {
    *(40, 54, 59, 77, 167, 269, 276, 279, 286, 336, 434, 442, 447, 452, 487, 573, 581, 625),
    *(703, 707, 794, 808, 828, 830, 851, 856, 895, 910, 1137),
}
# The code that each cause is refused with, by the message and tag that carry it.
REFUSALS = {
    ("8", 103): dialect.ORDER_REFUSAL_CODES,
    ("9", 102): dialect.CHANGE_REFUSAL_CODES,
    ("r", 532): mass_cancel.REFUSAL_CODES,
    ("AR", 751): trade_filings.REFUSAL_CODES,
    ("AQ", 749): trade_requests.REFUSAL_CODES,
    ("AO", 728): position_requests.REFUSAL_CODES,
    ("BG", 946): collateral.REFUSAL_CODES,
    ("P", 88): allocations.REFUSAL_CODES,
}

NOT_IN_FIX42 = ("q", "x", "AB", "AF")  # Its dictionary rejects these before we see them.


def lines(folder):
    with captured():
        found = asyncio.run(_in_every_version(folder))
    for (kind, tag), codes in REFUSALS.items():
        found += [f"code {kind} {tag} for {cause}: {code}" for cause, code in codes.items()]
    return found + [f"code AE 828 for {kind}: {code}" for kind, code in TRADE_TYPES.items()]


async def _in_every_version(folder):
    found, app = [], None
    for name, version in VERSIONS.items():
        (folder / name).mkdir()
        with rig_in(folder / name, members=_members(name)) as rig:
            app = app or build_app(AdminGateway(rig.exchange))  # It is slow to make.
            app.state.gateway = AdminGateway(rig.exchange)
            offered = {*rig.exchange._application._answers, "j"}
            offered -= set() if version.has_clearing else {*CLEARING_TYPES, *NOT_IN_FIX42}
            found += [f"{name} takes {kind}" for kind in offered]
            found += await Conversation(rig, app, name, offered).play()
    return found


def _members(version):
    return FIRM + "".join(
        f'[[session]]\ncomp_id = "{name}"\nversion = "{_version_of(name, version)}"\n'
        f'password = "{PASSWORD}"\n{terms}\n'
        for name, terms in SESSIONS.items()
    )


def _version_of(comp_id, version):
    return FIX44 if comp_id == "MARKET" else version


def scenes():
    """Each title, with its steps as (who, text)."""
    text = re.sub(r"(?m)^#.*\n", "", CONVERSATION.read_text())
    for scene in re.split(r"\n(?=\S)", re.sub(r"\n {4,}", " ", text).strip()):
        title, *steps = scene.strip().splitlines()
        yield title, [step.strip().split("> ", 1) for step in steps]


class Conversation:
    def __init__(self, rig, app, version, offered):
        self._rig, self._app, self._version = rig, app, version
        self._offered = offered | set("0125A")
        self._callers = {name: Caller(rig, name, _version_of(name, version)) for name in SESSIONS}
        self._values = {"gold": GOLD}

    async def play(self):
        found = []
        for title, steps in scenes():
            kinds = {kind for _, text in steps for kind in re.findall(r"^35=(\w+)", text)}
            if kinds <= self._offered:
                for who, text in steps:
                    await self._act(who, text)
                    found += self._receive(title)
        return found

    async def _act(self, who, text):
        values = self._values | {"time": utc()}
        text = re.sub(r"\{(\w+)\}", lambda name: values.get(name[1], "0"), text)
        words = re.split(r" (?=\w+=)", text)
        if who == "operator":
            await self._post(words[0], dict(word.split("=", 1) for word in words[1:]))
        else:
            self._callers[who].send(words[0].removeprefix("35="), "|".join([*words[1:], ""]))
        self._rig.settle()

    async def _post(self, path, terms):
        transport, token = httpx.ASGITransport(self._app), {"Authorization": f"Bearer {TOKEN}"}
        async with httpx.AsyncClient(transport=transport, headers=token) as client:
            url, body = f"http://in-process/api/v1/{path}", {"reason": "a test", **terms}
            answer = asyncio.create_task(client.post(url, json=body))
            while not answer.done():
                self._rig.settle()
                await asyncio.sleep(0)
        assert answer.result().is_success, f"{path}: {answer.result().text}"

    def _receive(self, title):
        version = self._version
        for who, caller in self._callers.items():
            for message in caller.take():
                self._values |= {str(tag): value for tag, value in message}
                if who == "MARKET":
                    continue
                if who in ("A", "B", "DMA") or title.startswith(who.lower()):
                    outcome = [f"{tag}={message[tag]}" for tag in OUTCOMES if tag in message]
                    said = " ".join([f"35={message.type}", *outcome])
                    yield f"{version} answers [{title}] to {who}: {said}"
                for tag, value in message:
                    if tag not in ENVELOPE:
                        yield f"{version} sends {message.type} {tag}"
                    if tag in CODES:
                        yield f"{version} sends {message.type} {tag}: may be {value}"


class Caller:
    """Unlike the other tests' clients, it loads no dictionary to judge what it receives."""

    def __init__(self, rig, comp_id, version):
        self._comp_id, self._version = comp_id, version
        self._line, self._splitter, self._number = MemoryTransport(rig), Splitter(), 0

    def send(self, kind, body):
        self._number += 1
        header = f"35={kind}|34={self._number}|49={self._comp_id}|52={utc()}|56=ZARABA|"
        body += CREDENTIALS[self._version] if kind == "A" else ""
        body += "".join(
            f"{tag}={value}|" for tag, value in required_in(self._version, kind).items()
        )
        self._line.sendall(framed(header + body, self._version).encode())

    def take(self):
        chunk, self._line.output[:] = bytes(self._line.output), b""
        return self._splitter.feed(chunk)
