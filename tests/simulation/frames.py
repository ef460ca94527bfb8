"""FIX as the simulated clients write and read it, with none of the exchange's own code."""

import re
import time

from tests.simulation.violation import require

REAL_TIME_TAGS = (52, 122, 10)  # These differ between two runs of a seed.
SESSION_TAGS = (8, 9, 34, 43, 49, 56, 97, *REAL_TIME_TAGS)
_FRAME = re.compile(rb"8=FIX\.4\.4\x019=(\d+)\x01(.*?\x01)10=(\d{3})\x01", re.DOTALL)


def timestamp(time_ns):
    """To the microsecond, so that real time cannot make two runs of a seed differ."""
    seconds, microseconds = divmod(time_ns // 1000, 1_000_000)
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds)) + f".{microseconds:06}"


def compose(sender, target, number, fields, *, first_sent_ns=None):
    """With `first_sent_ns`, as a possible duplicate."""
    header = {35: fields[35], 34: number, 49: sender, 52: timestamp(time.time_ns()), 56: target}
    if first_sent_ns is not None:
        header |= {43: "Y", 122: timestamp(first_sent_ns)}
    body = "".join(f"{tag}={value}\x01" for tag, value in (header | fields).items())
    frame = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
    return b"%s10=%03d\x01" % (frame, sum(frame) % 256)


def take_messages(unread):
    """Remove the whole frames from a bytearray, and give each as a dictionary."""
    content, at, messages = bytes(unread), 0, []
    while found := _FRAME.match(content, at):
        length, body, checksum = found.groups()
        is_intact = int(length) == len(body) and int(checksum) == sum(found[0][:-7]) % 256
        require(is_intact, "a frame is garbled", found[0])
        pairs = (pair.split("=", 1) for pair in body.decode("latin-1").split("\x01")[:-1])
        messages.append({int(tag): value for tag, value in pairs})
        at = found.end()
    del unread[:at]
    require(b"8=FIX.4.4\x01".startswith(unread[:10]), "output is not a frame", unread)
    return messages


def without(message, tags):
    return {tag: value for tag, value in message.items() if tag not in tags}
