"""Fields and values that a session's dictionary lacks, hidden from QuickFIX so that it passes them.

The application reads the original frame, and judges them by what they mean.
"""

from gateway.fix.wire.dictionaries import Dictionary, every_dictionary, read_dictionary
from gateway.fix.wire.message import Message, compose
from gateway.fix.wire.versions import Version

# Even a refusal repeats these, and could not do so in the session's version.
_SIDE = 54
_REPEATED_IN_ANSWER = {"q": (530,), "AE": (856,), "AL": (581, 709, 712), "AN": (581, 724)}


def within_dictionary(message: Message, version: Version) -> str:
    """The frame as its version could have said it. What is wrong in every version stays wrong."""
    own = read_dictionary(version.dictionary)
    if not own.has_type(message.type):
        return message.frame
    envelope = read_dictionary(version.transport_dictionary or version.dictionary).envelope
    known = own.tags_of(message.type)
    pairs = message.pairs()[2:-1]
    kept: list[tuple[int, str]] = []
    repeated = (_SIDE, *_REPEATED_IN_ANSWER.get(message.type, ()))
    for tag, value in pairs:
        if tag in envelope or tag in repeated or tag <= 0 or not value:
            kept.append((tag, value))
        elif tag in known or _is_single(tag, message.type):
            kept.append((tag, _own_value(own, tag, value)))
    if kept == pairs or not message.is_intact():
        return message.frame
    return compose(message.fields.get(8, ""), "".join(f"{t}={value}\x01" for t, value in kept))


def is_allowed(version: Version, tag: int, value: str) -> bool:
    """Whether an answer in this version may repeat the value."""
    allowed = read_dictionary(version.dictionary).values.get(tag)
    return not allowed or value in allowed


def _is_single(tag: int, kind: str) -> bool:
    """Whether some version gives it to this type and none repeats it, so that twice is an error."""
    places = [other.tags_of(kind).get(tag) for other in every_dictionary()]
    return False in places and True not in places


def _own_value(own: Dictionary, tag: int, value: str) -> str:
    allowed = own.values.get(tag)
    if not allowed or value in allowed:
        return value
    others = every_dictionary()
    is_list = any(tag in other.lists for other in others)
    for part in value.split(" ") if is_list else [value]:
        if not any(part in other.values.get(tag, ()) for other in others):
            return value
    return min(allowed)
