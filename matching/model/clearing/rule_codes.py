"""The values of `rule` in a case and in the `alerts` report. They are public, and stored."""

from typing import Final

# Of cases.
EFP: Final = "C-OFF-1"
STOP_LOSS: Final = "C-OFF-2"
OFF_AUCTION: Final = "C-OFF-4"
SPECIAL_TRADE: Final = "C-OFF-5"
ODD_LOT: Final = "C-OFF-6"
TRADE_OUT: Final = "C-OFF-7"
CASH_OFFSET: Final = "C-FIN-9"
LIQUIDATION: Final = "C-END-1"
TRANSFER: Final = "C-XFER-1"
ACCOUNT_CORRECTION: Final = "C-COR-1"
PROXY_TRADE: Final = "C-COR-2"
GIVE_UP: Final = "C-GIVE-4"
GIVE_UP_RETURN: Final = "C-GIVE-5"
EARLY_DELIVERY: Final = "C-DEL-6"
QUALITY_CLAIM: Final = "C-DEL-8"
ALTERNATIVE_DELIVERY: Final = "C-DEL-9"
PORTING: Final = "C-DEF-3"

# Of alerts.
UNMATCHED_CLOSE: Final = "C-POS-3"
MISSED_PAYMENT: Final = "C-PAY-3"
RISK_LIMIT: Final = "C-MAR-8"
COLLATERAL_QUALITY: Final = "C-MAR-9"
UNDELIVERABLE_LOTS: Final = "C-DEL-1"
OVERDUE_DELIVERY: Final = "C-DEL-5"
INVOICE_NUMBER: Final = "C-DEL-7"
FUND_LOAN: Final = "C-DEF-7"
UNCOVERED_LOSS: Final = "C-WF-8"
WIND_DOWN: Final = "T-PAR-6"
