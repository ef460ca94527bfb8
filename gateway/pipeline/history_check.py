"""What a start does about records that may be missing from the end of its journal."""

import time
from collections.abc import Iterable

from gateway.journal.identity import FolderOrigin
from gateway.journal.journal import Journal
from gateway.journal.records import Loss
from gateway.pipeline.command_processor import CommandProcessor
from gateway.pipeline.interruptions import LONG_OUTAGE_NS
from gateway.system.clock import WallClock
from matching.model.doubt import DoubtCause
from matching.query import Venue

RESTORED = (
    "the data folder is a backup or a copy, so it may lack orders and trades that members were "
    "told of; have them reconcile, and then use end-doubt"
)
GAP = (
    ". Check the clock first: the records end at {} and it read {}, and all that fell due between "
    "will be run for good"
)


class HistoryCheck:
    """Make it before any session reads its state from the journal, and then `apply` it."""

    def __init__(
        self,
        journal: Journal,
        doubts: Iterable[tuple[DoubtCause, str]] = (),
        comp_ids: Iterable[str] = (),
    ) -> None:
        """A doubt of the history among `doubts` makes a restore, as a copied folder does."""
        history, origin = journal.history, journal.origin
        self._journal = journal
        self._doubts = list(doubts)
        if origin in (FolderOrigin.COPY, FolderOrigin.SUSPECTED):
            self._doubts.append((DoubtCause.HISTORY, RESTORED))
        breaks = filter(None, (state.last_break for state in history.sessions.values()))
        self._known_ns = max((each.forgotten_ns for each in breaks), default=0)
        is_restore = any(cause is DoubtCause.HISTORY for cause, _ in self._doubts)
        self._may_lack_records = is_restore or origin is not FolderOrigin.ORIGINAL
        if history.engine is None:
            return
        if is_restore or origin is FolderOrigin.MOVED_FORMAT_1:
            journal.break_sessions()
        if is_restore:
            venue = history.engine.venue
            journal.note_loss(loss_after(venue, history.time_ns), [*venue.blotters, *comp_ids])

    def has_doubts(self) -> bool:
        return bool(self._doubts)

    def apply(self, processor: CommandProcessor) -> None:
        """Before anything that takes an id."""
        journal, known_ns = self._journal, self._known_ns
        must_skip, gap = self._may_lack_records, ""
        if isinstance(processor.clock, WallClock):
            known_ns = journal.history.time_ns
            # A disk that was rolled back shows nothing but a long gap, or a reboot.
            is_long = processor.clock.now_ns() > known_ns + LONG_OUTAGE_NS
            must_skip = must_skip or (is_long and not journal.is_replica)
            if is_long:
                text = processor.venue.schedule.local_time.text
                gap = GAP.format(text(known_ns), text(processor.clock.reading_ns))
        if must_skip:
            processor.skip_ids(known_ns)
        for cause, why in self._doubts:
            processor.raise_doubt(cause, why + gap)


def loss_after(venue: Venue, time_ns: int) -> Loss:
    """Of whatever came after the records as they stand, which reach that time."""
    return Loss(time_ns, venue.sink.last_exec_id, venue.sink.last_trade_id, time.time_ns())
