"""The reports of a trading day. The core emits their rows, and keeps none of them.

A cell is text, a whole number or None. Prices and money are decimal text, and an amount above zero
is received by the participant. Days are ISO dates, and a column named `…_ns` holds an instant.
A row is private to the firms in its `participant` and `clearer` columns, if it has them.
"""

from enum import StrEnum

Cell = str | int | None
Row = tuple[Cell, ...]


class Report(StrEnum):
    # Written by the day's run.
    TRADES = "trades"
    POSITIONS = "positions"
    CUSTOMER_POSITIONS = "customer-positions"
    STATEMENTS = "statements"
    VARIATIONS = "variations"
    LARGE_POSITIONS = "large-positions"
    OPEN_INTEREST = "open-interest"
    SETTLEMENT_PRICES = "settlement-prices"
    FINAL_VALUES = "final-values"
    MARKET = "market"
    # Written as things happen, under the earliest day that has not been run.
    PAYMENTS = "payments"
    DELIVERIES = "deliveries"
    INVOICES = "invoices"
    CASES = "cases"
    ALERTS = "alerts"
    DRAWS = "draws"
    CLAIMS = "claims"
    LEDGER = "ledger"


_BAR = "open high low close volume value trades"
_HEADINGS = {
    # A row for each allocation of each side.
    Report.TRADES: "trade_id time_ns kind symbol side price lots participant clearer account "
    "customer effect origin variation",
    # `closed` were offset, `excess` were flagged or declared beyond that, and `fate` says what
    # became of a position that ended with the day.
    Report.POSITIONS: "participant clearer account symbol previous_long previous_short bought sold "
    "closed excess long short previous_price price trade_variation mark_variation "
    "final_settlement fate",
    Report.CUSTOMER_POSITIONS: "participant clearer account customer symbol long short",
    # `margin` includes `delivery_margin`.
    Report.STATEMENTS: "participant clearer account name kind trade_variation mark_variation "
    "final_settlement margin delivery_margin collateral call",
    Report.VARIATIONS: "participant clearer market business trade_variation mark_variation "
    "final_settlement",
    Report.LARGE_POSITIONS: "holder symbol long short",
    Report.OPEN_INTEREST: "symbol firm own_long own_short customer_long customer_short",
    Report.SETTLEMENT_PRICES: "symbol price method",
    Report.FINAL_VALUES: "symbol value method index",
    Report.MARKET: f"symbol product open_interest {_BAR} "
    + " ".join(f"{session}_{cell}" for session in ("night", "day") for cell in _BAR.split())
    + " off_book_volume off_book_value off_book_trades",
    # A row each time an instruction is issued, moved, settled, missed or withheld. With no
    # `payment` number, it is between a non-clearing participant and its clearer.
    Report.PAYMENTS: "payment time_ns state kind participant clearer pool account amount due_ns",
    # A notice to each side, each time a delivery changes.
    Report.DELIVERIES: "delivery time_ns progress symbol side participant clearer account "
    "counterparty units lots grade price differential amount tax margin day receipt",
    Report.INVOICES: "delivery time_ns kind participant clearer account addressee issuer_number "
    "symbol day amount tax_percent tax",
    # A row for each party, when a case ends.
    Report.CASES: "case time_ns filing outcome participant filer reference trade_id symbol side "
    "lots price remark",
    Report.ALERTS: "time_ns rule participant account text",
    # Below zero where a recovery is returned.
    Report.DRAWS: "time_ns defaulter fund layer participant amount",
    Report.CLAIMS: "time_ns participant account customer kind amount",
    Report.LEDGER: "entry time_ns kind debit credit amount",
}
COLUMNS = {table: tuple(headings.split()) for table, headings in _HEADINGS.items()}
