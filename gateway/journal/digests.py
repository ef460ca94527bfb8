"""Digests that show two runs to be the same."""

import hashlib
import zlib
from itertools import islice
from typing import Final, final

from gateway.journal.packing import pack
from matching.base.old_decisions import CHECKSUM_OMITS_MONEY
from matching.model.clearing.reports import COLUMNS
from matching.model.events import (
    ActionRejected,
    ChangeRejected,
    ClearingAccepted,
    ClearingRejected,
    DailyRunFinished,
    Event,
    OrderEvent,
    OrderRejected,
    ReportRowsAdded,
    SettlementFixed,
    Traded,
    TradeRevised,
)
from matching.query import Venue
from matching.snapshot.digest_rows import digest_rows

ROWS_A_CHUNK: Final = 4096
# A polynomial hash. Below 2**30, compiled code multiplies without making Python integers.
MODULUS: Final = 2**30 - 35  # A prime.
MULTIPLIER: Final = 771_645_345
WORDING: Final = ("text", "remark", "rule")  # The columns of reports that a release may reword.


@final
class Decisions:
    """What the engine decided in a turn: the outcomes and their figures, not their wording."""

    def __init__(self) -> None:
        self._checksum = 0

    def add(self, events: list[Event], venue: Venue) -> None:
        """Call straight after each command."""
        for event in events:
            if isinstance(event, OrderEvent):
                self._note(1, event.exec_id, event.order.order_id)
                self._note(event.leaves_lots, event.filled_lots)
            elif isinstance(event, Traded):
                self._note(2, event.trade.trade_id)
                self._note(event.trade.price, event.trade.lots)
            elif isinstance(event, OrderRejected):
                self._note(3, event.exec_id)
            elif isinstance(event, (ChangeRejected, ActionRejected, ClearingRejected)):
                self._note(4)
            elif isinstance(event, TradeRevised):
                if event.new is None:
                    self._note(5, event.old.trade_id)
                else:
                    self._note(6, event.new.trade_id, event.new.price)
            elif isinstance(event, ClearingAccepted):
                self._note(7, event.case or 0, event.trade_id or 0)
            elif isinstance(event, ReportRowsAdded):
                self._note(8, len(event.rows))
                self._note_money(_report_values(event), venue)
            elif isinstance(event, SettlementFixed):
                self._note_money(venue.settlement.published(event.trading_day), venue)
            elif isinstance(event, DailyRunFinished):
                self._note(9, event.entries, event.turnover)

    def take(self) -> int:
        checksum, self._checksum = self._checksum, 0
        return checksum

    def _note_money(self, rows: object, venue: Venue) -> None:
        if not venue.keeps(CHECKSUM_OMITS_MONEY):
            self._note(10, zlib.crc32(pack(rows)))

    def _note(self, first: int, second: int = 0, third: int = 0) -> None:
        self._checksum = _fold(_fold(_fold(self._checksum, first), second), third)


def _report_values(event: ReportRowsAdded) -> object:
    columns = COLUMNS[event.table]
    places = [place for place, column in enumerate(columns) if column not in WORDING]
    if len(places) == len(columns):
        return event.rows
    return [[row[place] for place in places] for row in event.rows]


def _fold(checksum: int, figure: int) -> int:
    return (checksum * MULTIPLIER + figure) % MODULUS


def state_digest(venue: Venue) -> str:
    """A fingerprint of the books, positions, revised trades and ledger."""
    digest = hashlib.sha256()
    rows = digest_rows(venue)
    while chunk := list(islice(rows, ROWS_A_CHUNK)):
        digest.update(pack(chunk))
    return digest.hexdigest()
