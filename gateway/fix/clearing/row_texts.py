"""A row of the clearing house's reports in words, for Text (58) and for News."""

from decimal import Decimal

from gateway.fix.clearing.filed_days import NamedRow
from matching.model.clearing.records import DeliveryStatus
from matching.model.orders import Side
from matching.query import Venue

ENDED_PAYMENT = ("settled", "set-off")


def total(*amounts: str) -> str:
    return f"{sum(map(Decimal, amounts)):f}"


def negated(amount: str) -> str:
    return amount[1:] if amount.startswith("-") else f"-{amount}" if Decimal(amount) else amount


def position_text(_venue: Venue, row: NamedRow) -> str:
    fate = f"; ended with the day: {row['fate']}" if row["fate"] else ""
    return (
        f"{_account(row)}, {row['symbol']}: long {row['long']}, short {row['short']} at "
        f"{row['price']}; {_variation(row)}{fate}"
    )


def statement_text(_venue: Venue, row: NamedRow) -> str:
    return (
        f"{_account(row)}: {_variation(row)}; margin {row['margin']}, "
        f"collateral {row['collateral']}, call {row['call']}"
    )


def payment_text(venue: Venue, row: NamedRow) -> str:
    amount, firm = row["amount"], row["participant"]
    if row["payment"] is None:  # It does not pass through the clearing house.
        name, other = row["kind"], row["clearer"]
    else:
        name, other = f"{row['kind']} {row['payment']}", "the clearing house"
    if row["account"]:
        name += f" of account {row['account']}"
    elif row["pool"]:
        name += f" of the {row['pool']} accounts"
    payer, payee = (firm, other) if amount.startswith("-") else (other, firm)
    deadline = "" if row["state"] in ENDED_PAYMENT else f" by {_time(venue, row['due_ns'])}"
    return f"{name}, {row['state']}: {amount.lstrip('-')} from {payer} to {payee}{deadline}"


def payment_totals(venue: Venue, rows: list[NamedRow]) -> list[str]:
    alike: dict[tuple[str, str, int], list[str]] = {}
    for row in rows:
        alike.setdefault((row["kind"], row["state"], row["due_ns"]), []).append(row["amount"])
    return [
        f"{len(amounts)} payments of {kind}, {state}: {total(*amounts)} in all, "
        f"by {_time(venue, due_ns)}"
        for (kind, state, due_ns), amounts in alike.items()
    ]


def delivery_text(_venue: Venue, row: NamedRow) -> str:
    """It does not name the other side, as documents and money pass through the clearing house."""
    act = "receives" if row["side"] == Side.BUY.value else "delivers"
    terms = [f"units {row['units']}", f"grade {row['grade'] or 'standard'}"]
    if row["receipt"]:
        terms.append(f"receipt {row['receipt']}")
    if row["progress"] != DeliveryStatus.UNPRICED:
        terms += [f"{name} {row[name]}" for name in ("price", "amount", "tax", "margin")]
    return (
        f"delivery {row['delivery']}, {row['progress']}: {_account(row)} {act} {row['lots']} lots "
        f"of {row['symbol']} on {row['day']}; {', '.join(terms)}"
    )


def alert_text(_venue: Venue, row: NamedRow) -> str:
    whose = _account(row) if row["account"] else row["participant"]
    return f"{row['rule']}, {whose}: {row['text']}"


def _account(row: NamedRow) -> str:
    return f"account {row['account']}"


def _variation(row: NamedRow) -> str:
    final = row["final_settlement"]
    return (
        f"trade variation {row['trade_variation']}, mark-to-market {row['mark_variation']}"
        f"{f', final settlement {final}' if Decimal(final) else ''}"
    )


def _time(venue: Venue, time_ns: int) -> str:
    return venue.schedule.local_time.text(time_ns)
