import random
from itertools import pairwise

import pytest

from gateway.fix.transport.framer import Framer, OversizeError
from gateway.fix.wire.message import GarbledError
from tests.support.raw_client import framed

HEARTBEAT = framed("35=0|34=2|49=A|56=ZARABA|")
SOUND = [HEARTBEAT, framed("35=D|58=\x8b\xe0 8=FIX.4.4|"), framed("35=A|95=9|96=a|10=000||98=0|")]
NOISE = ["\r\n", "8", "8=FI", "888=", "8=FIX.4.4\x019=x\x01", "8=FIX.4.4\x0135=0\x01" + "-" * 40]


def frames_of(chunks, most_bytes=1000):
    framer, frames = Framer(most_bytes), []
    for chunk in chunks:
        framer.feed(chunk.encode("latin-1"))
        while True:
            try:
                frame = framer.next_frame()
            except GarbledError:
                continue
            if frame is None:
                break
            frames.append(frame)
    return frames


def test_a_byte_at_a_time_gives_the_frames():
    assert frames_of("".join(SOUND)) == SOUND


@pytest.mark.parametrize("noise", NOISE)
def test_noise_costs_no_frame(noise):
    assert frames_of([HEARTBEAT + noise + HEARTBEAT]) == [HEARTBEAT, HEARTBEAT]


def test_too_short_a_length_costs_only_its_own_frame():
    short = HEARTBEAT.replace("9=25", "9=10")
    assert short != HEARTBEAT
    assert frames_of([short + HEARTBEAT]) == [short, HEARTBEAT]


def test_any_split_of_a_stream_gives_the_same_frames():
    pieces = [*SOUND, *NOISE, HEARTBEAT[:30], HEARTBEAT.replace("9=25", "9=60")]
    for seed in range(500):
        chance = random.Random(seed)
        stream = "".join(chance.choices(pieces, k=12))
        cuts = sorted(chance.choices(range(len(stream)), k=chance.choice([1, 10, 200])))
        chunks = [stream[start:end] for start, end in pairwise([0, *cuts, len(stream)])]
        assert frames_of(chunks) == frames_of([stream]), f"seed {seed}"


@pytest.mark.parametrize("stream", ["8=FIX.4.4\x019=5000\x01", "8=FIX.4.4\x019=5\x01" + "x" * 1000])
def test_a_message_over_the_limit_is_refused_before_it_ends(stream):
    with pytest.raises(OversizeError, match=r"1000 bytes \(message_bytes\)"):
        frames_of([stream])
