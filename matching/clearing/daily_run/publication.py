"""The run's last stages: the net payments, and the day's reports."""

from datetime import date

from matching.clearing.margin.holiday_risk import next_test_ns
from matching.clearing.payments import instruct, payday_ns
from matching.model.clearing.records import PaymentKind, Pool
from matching.model.clearing.reports import Report
from matching.model.clearing.run import DailyRun
from matching.risk.position_reports import lots_of, reportable
from matching.state import Venue


def nets(_venue: Venue, run: DailyRun) -> list[tuple[str, str, str]]:
    return sorted(run.nets) if run.pages is None else []


def instruct_net(venue: Venue, run: DailyRun, key: tuple[str, str, str]) -> None:
    (clearer, pool, account), shares = key, run.nets.pop(key)
    amount = sum(shares.values()) if run.pages is None else run.pages.net_amounts.pop(key)
    if amount:
        due_ns, kind = payday_ns(venue.house, run.day, amount), PaymentKind.VARIATION
        payment = instruct(venue, kind, clearer, Pool(pool), amount, due_ns, account)
        known = run.by_customer or {}
        names = shares if len(shares) < len(known) else [name for name, _ in known]
        found = sorted({name for name in names if name in shares and (name, clearer) in known})
        named = {name: known.pop((name, clearer)) for name in found}
        payment.shares, payment.customer_shares = shares, named or None
    else:
        venue.tidying.discard_table(shares)


def client_nets(_venue: Venue, run: DailyRun) -> list[tuple[str, str]]:
    return sorted(run.client_nets)


def report_client_net(venue: Venue, run: DailyRun, key: tuple[str, str]) -> None:
    """A non-clearing participant settles with its clearer, outside the house."""
    house, amount, (firm, clearer) = venue.house, run.client_nets[key], key
    due_ns, by_s = payday_ns(house, run.day, amount), house.participants[clearer].clients_pay_s
    if amount < 0 and by_s is not None:
        due_ns = min(due_ns, house.next_day_ns(run.day, by_s))
    if amount:
        row = ("due", PaymentKind.VARIATION.value, firm, clearer, "", "", house.money.text(amount))
        house.add_row(Report.PAYMENTS, (None, venue.sink.time_ns, *row, due_ns))


def report_variation(venue: Venue, run: DailyRun, key: tuple[str, str, bool]) -> None:
    house, (firm, market, is_house) = venue.house, key
    amounts = [house.money.text(amount) for amount in run.by_market.pop(key)]
    heading = (firm, house.clearer(firm, market), market, "own" if is_house else "customer")
    house.add_row(Report.VARIATIONS, (*heading, *amounts))


def report_interest(venue: Venue, run: DailyRun, symbol: str) -> None:
    firms = run.interest.pop(symbol)
    for firm in sorted(firms):
        own_long, own_short, long, short = firms[firm]
        row = (symbol, firm, own_long, own_short, long, short)
        run.interest_rows.append(row)
        venue.house.add_row(Report.OPEN_INTEREST, row)


def holders(venue: Venue, run: DailyRun) -> list[str]:
    context = venue.compliance.context
    if run.pages is not None or not context.rules:
        return []
    return [holder.id for holder in context.holders.in_order()]


def report_holder(venue: Venue, run: DailyRun, name: str) -> None:
    context = venue.compliance.context
    holder = context.holders.find(name)
    if holder is None:
        return
    held = lots_of(holder, venue.house.ledger) if run.pages is None else run.pages.held.pop(name)
    for row in reportable(context, holder, held, run.day):
        run.large_positions.append(row)
        venue.house.add_row(Report.LARGE_POSITIONS, row)


def publish_day(venue: Venue, run: DailyRun, day: date) -> None:
    house, ledger = venue.house, venue.house.ledger
    for symbol in run.prices:  # The house is buyer to every seller, so it keeps nothing.
        assert f"contract:{symbol}" not in ledger.balances
    ledger.marks = run.marks
    for symbol, price, method in venue.settlement.published(day) or []:
        house.add_row(Report.SETTLEMENT_PRICES, (symbol, price, method))
    for row in venue.statistics.finish_day(day, run.interest_rows):
        house.add_row(Report.MARKET, row)
    venue.compliance.report_day, venue.compliance.report = day, run.large_positions
    house.remind(next_test_ns(venue))
