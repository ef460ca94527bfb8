"""FIX's codes for the core's values."""

from typing import Final

from matching.base.rejects import RejectReason
from matching.model.events import CancelCause
from matching.model.orders import OrderStatus, PositionEffect, Side, TimeInForce

SIDES: Final = {"1": Side.BUY, "2": Side.SELL}
TIMES_IN_FORCE: Final = {
    "0": TimeInForce.FAS,
    "1": TimeInForce.GTC,
    "3": TimeInForce.FAK,
    "4": TimeInForce.FOK,
    "6": TimeInForce.GTD,
}
EFFECTS: Final = {"O": PositionEffect.OPEN, "C": PositionEffect.CLOSE}

SIDE_CODES: Final = {side: code for code, side in SIDES.items()}
TIME_IN_FORCE_CODES: Final = {time_in_force: code for code, time_in_force in TIMES_IN_FORCE.items()}
EFFECT_CODES: Final = {effect: code for code, effect in EFFECTS.items()}
FINISHED_STATUS_CODES: Final = {
    OrderStatus.FILLED: "2",
    OrderStatus.CANCELLED: "4",
    OrderStatus.EXPIRED: "C",
}

MARKET: Final = "1"
LIMIT: Final = "2"
OTHER: Final = "99"

NEWS: Final = "B"  # MsgType (35).

# TradingSessionID (336). FIX 5.0 allows only its own few values.
DAY: Final = "1"
NIGHT: Final = "5"

# SubscriptionRequestType (263).
SUBSCRIBE: Final = "1"
UNSUBSCRIBE: Final = "2"

# OrdRejReason (103) and CxlRejReason (102). A reason that is not listed is OTHER.
ORDER_REFUSAL_CODES: Final = {
    RejectReason.UNKNOWN_SYMBOL: "1",
    RejectReason.MARKET_CLOSED: "2",
    RejectReason.SIZE_LIMIT: "3",
    RejectReason.ORDER_COUNT_LIMIT: "3",
    RejectReason.POSITION_LIMIT: "3",
    RejectReason.NOTHING_TO_CLOSE: "3",
    RejectReason.DMA_LIMIT: "3",
    RejectReason.SESSION_LIMIT: "3",
    RejectReason.DUPLICATE_ID: "6",
    RejectReason.STALE: "8",
    RejectReason.UNSUPPORTED: "11",
    RejectReason.WRONG_PHASE: "11",
    RejectReason.BAD_QUANTITY: "13",
    RejectReason.UNKNOWN_ACCOUNT: "15",
}
CHANGE_REFUSAL_CODES: Final = {
    RejectReason.TOO_LATE: "0",
    RejectReason.UNKNOWN_ORDER: "1",
    RejectReason.DUPLICATE_ID: "6",
}

CANCEL_TEXTS: Final = {
    CancelCause.UNFILLED: "the rest could not be filled at once",
    CancelCause.MASS_CANCEL: "cancelled by a mass cancel",
    CancelCause.DISCONNECT: "cancelled on disconnect",
    CancelCause.UNRECONCILED: "cancelled as the exchange may have lost records of it; reconcile it",
    CancelCause.SELF_TRADE: "self-trade prevention: it would have traded with its own account",
    CancelCause.OUTSIDE_LIMITS: "the price is outside the new daily price limits",
    CancelCause.OPERATOR: "cancelled by the exchange's operator",
    CancelCause.RESTRICTED: "a restriction on the participant or account no longer allows it",
    CancelCause.NOTHING_TO_CLOSE: "the lots that it was to close are no longer there to be closed",
}
