"""QuickFIX's FIX 4.4 session scripts, played against the session layer and an echo."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.support.echo import echo_acceptors
from tests.support.raw_client import SOH, RawClient, checksum, pairs, utc
from tests.support.shared import shared_file

SCRIPTS = sorted(shared_file("data/fix44-session-scripts").glob("*.def"))
STEP = re.compile(r"([iIeE])(?:(\d),)?(.*)")
TIME = re.compile(r"<TIME([+-]\d+)?>")
TIME_TAGS = {52, 60, 122}
IN_TRANSIT_S = 5


def stamp(ahead_s):
    """A time one second too far ahead would be in range again if the second ended on its way."""
    return utc(ahead_s + IN_TRANSIT_S if ahead_s > 0 else ahead_s)[:-4]


def completed(line):
    """With its times, and with BodyLength and CheckSum unless the script gives its own."""
    text = TIME.sub(lambda found: stamp(int(found[1] or 0)), line)
    if f"{SOH}9=" not in text:
        begin, _, rest = text.partition(SOH)
        body = re.sub(rf"(?<={SOH})10=\d*{SOH}$", "", rest)
        text = f"{begin}{SOH}9={len(body)}{SOH}{rest}"
    return text if f"{SOH}10=" in text else f"{text}10={checksum(text)}{SOH}"


def masked(frame):
    """The client has already checked BodyLength and CheckSum against the bytes."""
    fields = [(tag, value) for tag, value in pairs(frame) if tag not in (9, 10)]
    return [(tag, "time" if tag in TIME_TAGS else value) for tag, value in fields]


def play(script, address):
    clients = {}
    with ExitStack() as sockets:
        for place, line in enumerate(script.read_text("latin-1").split("\n"), 1):
            if not line.strip() or line.startswith("#"):
                continue
            action, name, text = STEP.fullmatch(line.strip()).groups("1")
            where = f"{script.name}:{place}"
            if (action, text) == ("i", "CONNECT"):
                clients[name] = sockets.enter_context(RawClient(address))
            elif (action, text) == ("i", "DISCONNECT"):
                clients[name].close()
            elif (action, text) == ("e", "DISCONNECT"):
                assert clients[name].read_frame() is None, where
            elif action == "I":
                clients[name].write(completed(text))
            else:
                assert action == "E", where
                assert masked(clients[name].read_frame() or "") == masked(text), where


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """All play at once, each against an acceptor of its own, so that their waits overlap."""
    folders = [tmp_path_factory.mktemp("echo") for _ in SCRIPTS]
    with (
        echo_acceptors(folders, "ISLD", "TW44") as addresses,
        ThreadPoolExecutor(len(SCRIPTS)) as players,
    ):
        return {
            script: players.submit(play, script, address)
            for script, address in zip(SCRIPTS, addresses, strict=True)
        }


def test_every_script_passes(outcomes):
    # One test, because parallel test workers would each play them all.
    faults = {script.name: outcome.exception() for script, outcome in outcomes.items()}
    assert {name: fault for name, fault in faults.items() if fault} == {}
    assert len(faults) == 59
