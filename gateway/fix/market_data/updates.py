"""Market data messages, built a little at a time and once for all who are sent them."""

from collections.abc import Iterator
from typing import Final, final

from gateway.fix.market_data.book_entries import Picture
from gateway.fix.wire.versions import Version
from matching.base.work import ENTRY, Work

SNAPSHOT: Final = "W"
INCREMENTAL_REFRESH: Final = "X"
# So that a message stays within what engines accept, and within a session's share of a turn.
ENTRIES_A_MESSAGE: Final = 500


@final
class Update:
    """A message without its MDReqID, translated once for each version that is sent it."""

    def __init__(self, kind: str, entries: list[str], heading: str = "") -> None:
        self.kind: Final = kind
        self.body: Final = f"{heading}268={len(entries)}\x01{''.join(entries)}"
        self._entry_count: Final = len(entries)
        self._translations: Final[dict[Version, str]] = {}

    def translated(self, version: Version, work: Work) -> str:
        translated = self._translations.get(version)
        if translated is None:
            work.add(self._entry_count * ENTRY)
            translated = self._translations[version] = version.translate(self.kind, self.body)
        return translated


@final
class Updates:
    """Those that bring a subscriber to a picture: increments, or the parts of a snapshot."""

    def __init__(self, picture: Picture, steps: Iterator[Update | None]) -> None:
        self.picture: Final = picture
        self._steps: Final = steps
        self._built: Final[list[Update]] = []
        self._is_complete = False

    def only(self) -> Update | None:
        """The one update, if they are all built and there is no other."""
        return self._built[0] if self._is_complete and len(self._built) == 1 else None

    def read(self) -> Iterator[Update | None]:
        """From the first. None stands for a little work on the next."""
        place = 0
        while place < len(self._built) or not self._is_complete:
            if place < len(self._built):
                place += 1
                yield self._built[place - 1]
            elif not self._build():
                yield None

    def _build(self) -> bool:
        """Says whether that has made one, or found that there are no more."""
        try:
            update = next(self._steps)
        except StopIteration:
            self._is_complete = True
            return True
        if update is not None:
            self._built.append(update)
        return update is not None
