"""What the rules say of the products that are cleared, written out a second time."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Terms:
    price: str  # At the start.
    tick: str
    multiplier: int
    is_cash: bool = False
    unit_lots: int = 1
    tax_percent: int = 0
    margin_percent: int = 5  # On a delivery: of the standard grade's value, or of the amount.
    is_margined_on_amount: bool = False
    has_invoices: bool = False
    may_be_late: bool = False

    def price_of(self, ticks):
        return None if ticks is None else ticks * Decimal(self.tick)


@dataclass(frozen=True)
class House:
    products: dict
    cutoff: str
    # Each is shortly before some months expire. The first reaches most kinds of request.
    starts: tuple

    def terms(self, symbol):
        return self.products[symbol.partition("-")[0]]


GIVE_UP, TAKE_UP, DAILY_RUN = "17:30", "17:45", "18:00"
DEFAULT_PERIOD_DAYS = 30  # JSCC Art. 77.
FIRST_CHARGE_MULTIPLE = 3  # JSCC Art. 83.

MARGIN_PERCENT, MARGIN_STEP, SPREAD_PERCENT = 5, 1000, 20

HOUSES = {
    "ose": House(
        {
            "GOLD": Terms("20000", "1", 1000, tax_percent=10),
            "GOLDM": Terms("20000", "0.5", 100, is_cash=True),
            "GOLDR": Terms("20000", "1", 100),
            "SILVER": Terms("100", "0.1", 30000, tax_percent=10),
            "RSS3": Terms("345.6", "0.1", 5000, tax_percent=10),
            "TSR20": Terms("280.1", "0.1", 5000, unit_lots=4),
        },
        "16:00",
        ("2026-10-22", "2026-12-16", "2027-04-20"),
    ),
    "odex": House(
        {
            "RICE": Terms("17250", "10", 50, is_cash=True),
            "SOY": Terms("70000", "10", 10, unit_lots=10, tax_percent=8, has_invoices=True),
            "AZUKI": Terms("12340", "10", 40, tax_percent=8, has_invoices=True),
            "CORN": Terms("40000", "10", 50, may_be_late=True),
            "GOLDR": Terms("20000", "0.1", 10),
        },
        "16:40",
        ("2026-10-21", "2026-10-09", "2026-12-10"),
    ),
    "dojima-2018": House(
        {
            "RICE_TOKYO": Terms("14000", "10", 200, tax_percent=8, margin_percent=0),
            "RICE_AKITA": Terms("15000", "10", 204, tax_percent=8, margin_percent=0),
            "RICE_OSAKA": Terms("14500", "10", 50, tax_percent=8, is_margined_on_amount=True),
            "SOY": Terms("50000", "10", 10, unit_lots=10, tax_percent=8, margin_percent=0),
        },
        "16:00",
        ("2019-06-14", "2019-08-06", "2018-12-06"),
    ),
}
