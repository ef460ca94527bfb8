"""A picture of a book as a snapshot. A long one is built and translated in parts."""

from collections.abc import Iterator

from gateway.fix.market_data.book_entries import BID, OFFER, VOLUME, Picture, View
from gateway.fix.market_data.updates import ENTRIES_A_MESSAGE, SNAPSHOT, Update
from matching.base.work import ENTRY, Work
from matching.rulebook.ticks import Tick


def snapshot_parts(picture: Picture, view: View, tick: Tick, work: Work) -> Iterator[Update | None]:
    """Each has the form of a whole snapshot. The last has the figures."""
    heading = f"55={view.symbol}\x01"
    entries: list[str] = []
    for kind, side in ((BID, picture.bids), (OFFER, picture.asks)):
        for block in side:
            if len(entries) + len(block) > ENTRIES_A_MESSAGE:
                yield Update(SNAPSHOT, entries, heading)
                entries = []
            work.add(len(block) * ENTRY)
            entries += [
                f"269={kind}\x01270={tick.text(level.price)}\x01271={level.lots}\x01"
                f"346={level.order_count}\x01"
                for level in block
            ]
    figures = picture.figures
    if VOLUME in view.entry_types and picture.volume_lots is not None:  # It may be only implied.
        figures = figures | {(VOLUME, ""): f"271={picture.volume_lots}\x01"}
    entries += [f"269={figure[0]}\x01{fields}{figure[1]}" for figure, fields in figures.items()]
    work.add((1 + len(figures)) * ENTRY)
    yield Update(SNAPSHOT, entries, heading)


class SnapshotBody:
    """The translated parts, as pieces of one message."""

    def __init__(self) -> None:
        self._heading = ""
        self._entry_count = 0
        self._entries: list[str] = []

    def add(self, translated: str) -> None:
        # A version may move a figure into the heading, so it is the last part's that counts.
        self._heading, _, group = translated.partition("\x01268=")
        count, _, entries = group.partition("\x01")
        self._entry_count += int(count)
        self._entries.append(entries)

    def pieces(self, start: str) -> list[str]:
        return [f"{start}{self._heading}\x01268={self._entry_count}\x01", *self._entries]
