"""A row of the clearing house's reports as a FIX message. Above zero, an amount is received."""

from datetime import date
from typing import NamedTuple

from gateway.fix.clearing import row_texts
from gateway.fix.clearing.collateral import COLLATERAL_REPORT, cover_fields
from gateway.fix.clearing.filed_days import NamedRow
from gateway.fix.clearing.position_requests import (
    FINAL,
    POSITION_REPORT,
    POSITIONS,
    THEORETICAL,
    VALID,
    position_figures,
)
from gateway.fix.clearing.row_texts import ENDED_PAYMENT, total
from gateway.fix.clearing.writing import (
    CUSTOMER_SIDE,
    HOUSE_SIDE,
    Fields,
    account_fields,
    currency,
    firm_parties,
    text_fields,
)
from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.message import timestamp
from matching.model.clearing.records import DeliveryStatus, PaymentKind, Pool
from matching.model.orders import Side
from matching.query import Venue

COLLATERAL_REQUEST = "AX"
COLLATERAL_RESPONSE = "AZ"

ASSIGNMENTS = "3"  # PosReqType (724).
SCHEDULED, DEFICIENCY, DEFAULT = "1", "3", "6"  # CollAsgnReason (895).
ACCEPTED = "1"  # CollAsgnRespType (905).
CALLS = (PaymentKind.MARGIN_CALL, PaymentKind.DELIVERY_MARGIN_CALL, PaymentKind.FUND_CALL)
HELD_PAYMENT = ("missed", "withheld")
# PosQtyStatus (706). A delivery that has not ended has 0.
DELIVERY_ENDINGS = {
    DeliveryStatus.DELIVERED: "1",
    DeliveryStatus.ALTERNATIVE: "1",
    DeliveryStatus.FAILED: "2",
}


class RowReport(NamedTuple):
    kind: str
    fields: Fields
    # Each session gives its copy an id of its own: the tag, and how that starts.
    own_id: tuple[int, str] | None


def position_report(venue: Venue, day: date, row: NamedRow) -> RowReport:
    fields = _position_heading(venue, day, row, POSITIONS) + position_figures(row)
    return RowReport(POSITION_REPORT, fields, (721, "P"))


def statement_report(venue: Venue, day: date, row: NamedRow) -> RowReport:
    fields: Fields = [
        *firm_parties(row["participant"], row["clearer"]),
        *account_fields(venue, row["account"]),
        *cover_fields(venue, row["collateral"], row["margin"], row["call"]),
        (715, fix_date(day)),
        *text_fields(row_texts.statement_text(venue, row)),
    ]
    return RowReport(COLLATERAL_REPORT, fields, (908, "S"))


def payment_report(venue: Venue, day: date, row: NamedRow) -> RowReport:
    number, is_call = row["payment"], row["kind"] in CALLS
    name = f"{fix_date(day)}-{row['participant']}-{row['clearer']}" if number is None else number
    reason = DEFAULT if row["state"] in HELD_PAYMENT else DEFICIENCY if is_call else SCHEDULED
    fields: Fields = [(894, name), (895, reason), (60, timestamp(row["time_ns"]))]
    payer = firm_parties(row["participant"], row["clearer"])
    if row["account"]:
        payer += account_fields(venue, row["account"])
    elif row["pool"]:
        payer.append((581, HOUSE_SIDE if row["pool"] == Pool.HOUSE else CUSTOMER_SIDE))
    text = text_fields(row_texts.payment_text(venue, row))
    if row["state"] in ENDED_PAYMENT:
        fields += [(902, name), (905, ACCEPTED), *payer, currency(venue), (901, 0), *text]
        return RowReport(COLLATERAL_RESPONSE, fields, (904, "R"))
    due_day = venue.schedule.local_time.day_at(row["due_ns"])
    fields += [(126, timestamp(row["due_ns"])), *payer, (64, fix_date(due_day)), currency(venue)]
    fields += [(899, row["amount"] if is_call else None), (901, row["amount"]), (717, row["kind"])]
    return RowReport(COLLATERAL_REQUEST, fields + text, None)


def delivery_report(venue: Venue, day: date, row: NamedRow) -> RowReport:
    price, progress = row["price"], row["progress"]
    fields: Fields = [
        *_position_heading(venue, day, row, ASSIGNMENTS),
        (717, progress),
        (730, price or "0"),
        (731, THEORETICAL if price is None else FINAL),
        (734, "0"),
        (702, 1),
        (703, "DLV"),
        (704 if row["side"] == Side.BUY.value else 705, row["lots"]),
        (706, DELIVERY_ENDINGS.get(progress, "0")),
        (753, 1),
        (707, "CASH"),
        (708, total(row["amount"], row["tax"])),
        (743, fix_date(date.fromisoformat(row["day"]))),
        *text_fields(row_texts.delivery_text(venue, row)),
    ]
    return RowReport(POSITION_REPORT, fields, (721, f"D{row['delivery']}"))


def _position_heading(venue: Venue, day: date, row: NamedRow, subject: str) -> Fields:
    return [
        (724, subject),
        (325, "Y"),
        (728, VALID),
        (715, fix_date(day)),
        *firm_parties(row["participant"], row["clearer"]),
        *account_fields(venue, row["account"]),
        (55, row["symbol"]),
        currency(venue),
    ]
