"""The header fields by which a hub or a firm finds who is behind a session."""

from typing import Final

# Each field of a request, and the one that returns its value in an answer: the sender's SubID and
# LocationID become the target's, OnBehalfOf becomes DeliverTo, and the other way round.
_PAIRS: Final = [(50, 57), (142, 143), (115, 128), (116, 129), (144, 145)]
REVERSED: Final[list[tuple[int, str]]] = [
    (tag, f"{answer}=") for one, other in _PAIRS for tag, answer in ((one, other), (other, one))
]


def reply_routing(fields: dict[int, str]) -> str:
    """The header fields that take an answer back to whoever sent these."""
    routing = ""
    for tag, answer in REVERSED:
        if tag in fields:
            routing += f"{answer}{fields[tag]}\x01"
    return routing
