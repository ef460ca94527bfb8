"""The one way to refuse a request: a check raises `Reject` before anything has changed."""

from enum import StrEnum
from typing import Final


class RejectReason(StrEnum):
    """The values are public: metrics, logs and the journal carry them."""

    UNKNOWN_SYMBOL = "unknown_symbol"
    UNKNOWN_ACCOUNT = "unknown_account"
    UNKNOWN_ORDER = "unknown_order"
    DUPLICATE_ID = "duplicate_id"
    SUPERSEDED_ID = "superseded_id"
    AMBIGUOUS_ID = "ambiguous_id"
    BAD_ID = "bad_id"
    TOO_LATE = "too_late"
    MARKET_CLOSED = "market_closed"
    UNSUPPORTED = "unsupported"
    WRONG_PHASE = "wrong_phase"
    NON_CANCEL_PERIOD = "non_cancel_period"
    BAD_DATE = "bad_date"
    TERMS_DIFFER = "terms_differ"
    BAD_QUANTITY = "bad_quantity"
    BAD_PRICE = "bad_price"
    OFF_TICK = "off_tick"
    PRICE_LIMIT = "price_limit"
    SIZE_LIMIT = "size_limit"
    ORDER_COUNT_LIMIT = "order_count_limit"
    POSITION_LIMIT = "position_limit"
    NOTHING_TO_CLOSE = "nothing_to_close"
    NOT_QUALIFIED = "not_qualified"
    RESTRICTED = "restricted"
    THROTTLED = "throttled"
    DMA_LIMIT = "dma_limit"
    SESSION_LIMIT = "session_limit"  # A broker's control on one of its own sessions.
    QUARANTINED = "quarantined"
    STALE = "stale"  # Sent again, and it may have run before.
    SHORTAGE = "shortage"  # Of disk or memory.
    # From here on, none applies to an order.
    INVALID = "invalid"
    LATE = "late"  # Or early: outside its hours or days.
    EXCESSIVE = "excessive"
    UNAUTHORISED = "unauthorised"
    DUPLICATE = "duplicate"
    UNKNOWN_PARTY = "unknown_party"
    UNKNOWN_NUMBER = "unknown_number"  # Of a trade, case, payment, delivery or subscription.
    BAD_DEPTH = "bad_depth"
    BAD_UPDATE_TYPE = "bad_update_type"
    BAD_AGGREGATION = "bad_aggregation"
    BAD_ENTRY_TYPE = "bad_entry_type"


ORDER_REASONS: Final = list(RejectReason)[: list(RejectReason).index(RejectReason.INVALID)]
CLEARING_REASONS: Final = [
    RejectReason.LATE,
    RejectReason.EXCESSIVE,
    RejectReason.UNAUTHORISED,
    RejectReason.DUPLICATE,
    RejectReason.UNKNOWN_ACCOUNT,
    RejectReason.UNKNOWN_PARTY,
    RejectReason.UNKNOWN_SYMBOL,
    RejectReason.UNKNOWN_NUMBER,
    RejectReason.BAD_PRICE,
    RejectReason.INVALID,
]


class Reject(Exception):
    """A sentence with the figures for people, and a reason for programs.

    `private_to` is the participant whose accounts and positions the sentence gives away.
    """

    def __init__(
        self, text: str, reason: RejectReason = RejectReason.INVALID, private_to: str | None = None
    ) -> None:
        super().__init__(text)
        self.text = text
        self.reason = reason
        self.private_to = private_to
