"""Rules that turn a FIX 4.4 body into another version's, and the one way they are applied."""

import re
from typing import Final, final

from gateway.fix.wire.message import SOH, sending_time

# Tags stay as text, since they come from text and go back to it.
Fields = dict[str, str]

NOW: Final = "@now"


def _terms(text: str) -> list[tuple[str, str]]:
    return [(term.partition("=")[0], term.partition("=")[2]) for term in text.split()]


def _value(written: str, fields: Fields) -> str:
    if not written.startswith("@"):
        return written
    return sending_time("") if written == NOW else fields.get(written[1:], "")


@final
class Rule:
    """`Rule("150=F 39=2", "150=2")`: where all of the first hold, the second are set.

    "@39" is the value of tag 39, and an empty value is an absent tag. Conditions and "@" read
    the fields as the service wrote them, and of two rules that set a tag the later wins.
    """

    def __init__(self, when: str, then: str) -> None:
        self._when: Final = _terms(when)
        self._then: Final = _terms(then)

    def apply(self, written: Fields, translated: Fields) -> None:
        for tag, wanted in self._when:
            if written.get(tag, "") != _value(wanted, written):
                return
        for tag, value in self._then:
            translated[tag] = _value(value, written)


def instead(tag: int, values: str, value: str) -> tuple[Rule, ...]:
    """Send `value` for any of `values`."""
    return tuple([Rule(f"{tag}={old}", f"{tag}={value}") for old in values.split()])


@final
class Group:
    """A repeating group that ends its message.

    An entry has the tags of `order`, in that order. One that `rules` leave without the first of
    them is left out. `lifted` rules read an entry and set fields of the message itself.
    """

    def __init__(
        self,
        count: int,
        order: str,
        rules: tuple[Rule, ...] = (),
        *,
        lifted: tuple[Rule, ...] = (),
        needs_entries: bool = False,
    ) -> None:
        """If it `needs_entries`, a message that is left with none is not sent."""
        self.count: Final = str(count)
        self.needs_entries: Final = needs_entries
        self.order: Final = order.split()
        self._rules: Final = rules
        self._lifted: Final = lifted
        first, *others = [f"\x01{tag}=[^\x01]++" for tag in self.order]
        self._start: Final = f"\x01{self.order[0]}="
        self._unwanted: Final = re.compile(f"\x01(?!(?:{'|'.join(self.order)})=)[^\x01]++")
        self._in_order: Final = re.compile(
            f"(?:{first}{''.join([f'(?:{field})?+' for field in others])})*+\x01"
        )

    def translate(self, text: str, message: Fields) -> tuple[int, str]:
        """How many entries are left, and their text. That is given and returned after an SOH."""
        if not (self._rules or self._lifted) and text.startswith(self._start):
            # Entries that only lose fields need not be taken apart, which is far slower.
            kept = self._unwanted.sub("", text)
            if self._in_order.fullmatch(kept):
                return kept.count(self._start), kept
        entries: list[str] = []
        for written in _entries(text.split(SOH)[1:-1]):
            translated = written.copy() if self._rules else written
            for rule in self._rules:
                rule.apply(written, translated)
            for rule in self._lifted:
                rule.apply(written, message)
            if translated.get(self.order[0]):
                entries.append(_join(self.order, translated))
        return len(entries), SOH + "".join(entries)


@final
class Translation:
    """One type of message in one version. `only` lists the tags kept; `without`, those dropped."""

    def __init__(
        self,
        rules: tuple[Rule, ...] = (),
        *,
        only: str = "",
        without: str = "",
        group: Group | None = None,
        without_first: str = "",
    ) -> None:
        """`without_first` drops that tag from the start of a body, and leaves the rest whole."""
        self._first: Final = f"{without_first}=" if without_first else ""
        self._rules: Final = rules
        self._only: Final = frozenset(only.split())
        self._without: Final = frozenset(without.split())
        self._group: Final = group

    def translate(self, body: str) -> str:
        """Empty if the version has nothing to say."""
        if self._first:
            return body.partition(SOH)[2] if body.startswith(self._first) else body
        group = self._group
        start = -1 if group is None else (SOH + body).find(f"\x01{group.count}=")
        written: Fields = {}
        for field in (body if start < 0 else body[:start])[:-1].split(SOH):
            tag, _, value = field.partition("=")
            written[tag] = value
        translated = written.copy()
        for rule in self._rules:
            rule.apply(written, translated)
        tail = ""
        if group is not None and start >= 0:
            count, entries = group.translate(body[body.find(SOH, start) :], translated)
            if group.needs_entries and not count:
                return ""
            tail = f"{group.count}={count}{entries}"
        only, without = self._only, self._without
        tags = [tag for tag in translated if (tag in only if only else tag not in without)]
        return _join(tags, translated) + tail


def _entries(fields: list[str]) -> list[Fields]:
    entries: list[Fields] = []
    first = fields[0].partition("=")[0] if fields else ""
    for field in fields:
        tag, _, value = field.partition("=")
        if tag == first:
            entries.append({})
        entries[-1][tag] = value
    return entries


def _join(tags: list[str], fields: Fields) -> str:
    return "".join([f"{tag}={fields[tag]}\x01" for tag in tags if fields.get(tag)])
