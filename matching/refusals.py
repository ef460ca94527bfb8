"""Why a request was refused."""

from enum import StrEnum
from typing import Final, final


class Reason(StrEnum):
    UNKNOWN_SYMBOL = "unknown_symbol"
    UNKNOWN_ACCOUNT = "unknown_account"
    UNKNOWN_ORDER = "unknown_order"
    DUPLICATE_ID = "duplicate_id"
    SUPERSEDED_ID = "superseded_id"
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
    QUARANTINED = "quarantined"


@final
class Refusal:
    """A reason for programs, and a sentence with the figures for people."""

    def __init__(self, reason: Reason, text: str) -> None:
        self.reason: Final = reason
        self.text: Final = text
