from contextlib import suppress

from gateway.fix.transport.framer import Framer, OversizeError
from gateway.fix.wire.dictionaries import raw_tags
from gateway.fix.wire.message import GarbledError, Message
from tests.support.mutation import corrupt_bytes
from tests.support.raw_client import framed

MOST_BYTES = 400
TOKENS = [b"8=FIX", b"\x019=", b"\x0110=", b"\x01", b"=", b"9" * 30, b"0" * 50, b"95=9\x0196="]
FRAMES = [
    framed("35=0|34=2|"),
    framed("35=A|34=1|95=6|96=a|10=b|554=secret|"),
    framed(f"35=D|34=3|11=a1|58={'é' * 200}|"),
]


def cut(stream, sizes):
    """The frames in a stream that arrives in chunks, up to any that is too large."""
    framer, frames = Framer(MOST_BYTES), []
    while stream:
        size = sizes()
        framer.feed(stream[:size])
        stream = stream[size:]
        while True:
            unread = framer.unread_bytes()
            try:
                frame = framer.next_frame()
            except GarbledError:
                assert framer.unread_bytes() < unread
                continue
            except OversizeError:
                return frames
            if frame is None:
                break
            frames.append(frame)
        assert framer.unread_bytes() < MOST_BYTES
    return frames


def test_any_stream_gives_the_same_frames_however_it_is_split(cases):
    for random in cases(500):
        clean = random.choices(FRAMES, k=4)
        stream = "".join(clean).encode("latin-1")
        assert cut(stream, lambda random=random: random.randint(1, 90)) == clean
        stream = corrupt_bytes(random, stream, TOKENS)
        frames = cut(stream, lambda: 10**6)
        assert cut(stream, lambda random=random: random.choice([1, 3, 40])) == frames
        for frame in frames:
            assert len(frame) <= MOST_BYTES
            assert frame.encode("latin-1") in stream
            with suppress(GarbledError):
                message = Message(frame, raw_tags("FIX.4.4"))
                assert message.fields == dict(message.pairs())
                assert message.number() >= 0
                assert message.is_intact() or frame not in FRAMES
                assert "\x01554=secret\x01" not in message.without_secrets() or 96 in message.fields
