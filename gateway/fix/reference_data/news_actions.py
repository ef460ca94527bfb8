"""The operator's actions as news.

Halts and new prices are left to security status, and what happens to an order to its reports.
The reason for a restriction is the operator's own note, unless the restriction is a suspension.
"""

from dataclasses import replace
from datetime import date

from gateway.fix.reference_data.news_item import NewsItem
from matching.model.member_actions import (
    ApproveHedge,
    BarOrders,
    Cap,
    CloseOnly,
    Lift,
    Restriction,
    SetHolderLimit,
    Suspend,
)
from matching.model.operator_actions import (
    Announce,
    ChangeSchedule,
    Notice,
    RestoreCentralMonth,
    SetCentralMonth,
    SetLimitWidth,
)
from matching.query import Venue, party_of
from matching.rulebook.local_time import clock_text
from matching.rulebook.model import HoursChange, MonthChange, ScheduleChanges

SCHEDULE_CHANGED = "Schedule changed"
LIMITS_CHANGED = "Price limits changed"


def news_of(venue: Venue, notice: Notice, earlier: dict[int, Restriction]) -> NewsItem | None:
    """`earlier` has the restrictions that were in force before it."""
    action, reason = notice.action, f"Reason: {notice.reason}"
    if isinstance(action, Announce):
        return NewsItem(action.headline, (action.text,))
    if isinstance(action, ChangeSchedule):
        return NewsItem(SCHEDULE_CHANGED, (*_schedule(action.changes), reason))
    if isinstance(action, SetLimitWidth):
        return NewsItem(LIMITS_CHANGED, (_width(action), reason))
    if isinstance(action, SetCentralMonth):
        text = f"{action.symbol} now triggers its product's static circuit breaker"
        return NewsItem("Central month changed", (text,))
    if isinstance(action, RestoreCentralMonth):
        text = f"{action.symbol} is no longer named as its product's central month"
        return NewsItem("Central month changed", (text,))
    restriction = earlier.get(action.number) if isinstance(action, Lift) else action
    if not isinstance(restriction, Restriction):
        return None
    item = restriction_news(venue, restriction, is_lifted=isinstance(action, Lift))
    if isinstance(restriction, Suspend):
        return replace(item, paragraphs=(*item.paragraphs, reason))
    return item


def overrides_in_force(venue: Venue) -> list[NewsItem]:
    """Where the operator has departed from the rulebook, from today on."""
    changes, today = venue.schedule.changes, venue.trading_day
    first_day = venue.schedule.local_time.day_at(today.starts_ns)
    coming = ScheduleChanges(
        tuple(change for change in venue.schedule.hours_in_force() if change.day >= first_day),
        tuple(change for change in changes.days if change.day >= first_day),
        tuple(
            change
            for change in changes.months
            if change.symbol in venue.books
            or max(change.first_day or date.min, change.last_day or date.min) >= first_day
        ),
    )
    widths = [_width(SetLimitWidth(scope, width)) for scope, width in venue.limit_widths]
    items = [
        NewsItem(SCHEDULE_CHANGED, tuple(_schedule(coming))),
        NewsItem(LIMITS_CHANGED, tuple(widths)),
    ]
    return [item for item in items if item.paragraphs]


def restriction_news(venue: Venue, restriction: Restriction, *, is_lifted: bool) -> NewsItem:
    extent = [f"In: {', '.join(restriction.within)}"] if restriction.within else []
    if restriction.until is not None and not is_lifted:
        extent.append(f"Until: {restriction.until}")
    if isinstance(restriction, Suspend):
        firm = restriction.participant
        change = "has had a suspension lifted" if is_lifted else "is suspended"
        return NewsItem(
            "Suspension lifted" if is_lifted else "Participant suspended",
            (f"Participant {firm} {change}", *extent),
            frozenset([firm]),
            for_others=(f"A participant {change}",),
        )
    party = party_of(restriction)
    context = venue.compliance.context
    dma_sessions = [
        trader.id
        for trader in venue.compliance.dma.traders.values()
        if any(context.has_account(party, account) for account in trader.dma_accounts or ())
    ]
    whom = ", ".join(f"{name} {value}" for name, value in vars(party).items() if value is not None)
    return NewsItem(
        "Restriction lifted" if is_lifted else "Restriction imposed",
        (_terms(restriction), f"For: {whom or 'everyone'}", *extent),
        frozenset(context.firms_of(party)),
        frozenset(dma_sessions),
    )


def _terms(restriction: Restriction) -> str:
    if isinstance(restriction, CloseOnly):
        return "Only orders that close a position are taken"
    if isinstance(restriction, BarOrders):
        return "No orders are taken"
    if isinstance(restriction, Cap):
        return f"A cap on {restriction.capped} of {restriction.lots} lots"
    if isinstance(restriction, SetHolderLimit):
        return f"A position limit of {restriction.lots} lots a month"
    assert isinstance(restriction, ApproveHedge)
    return f"A hedge approval for {restriction.lots} lots {restriction.direction}"


def _width(action: SetLimitWidth) -> str:
    scope = action.scope
    name = scope.symbol or scope.product or scope.market or "Every contract"
    return f"{name}: the limit width is now {action.width or 'as in the rulebook'}"


def _schedule(changes: ScheduleChanges) -> list[str]:
    days = [f"{change.day} is now a {change.status.value} day" for change in changes.days]
    return [*map(_hours, changes.hours), *days, *map(_dates, changes.months)]


def _hours(change: HoursChange) -> str:
    hours, products = change.hours, ", ".join(change.products) or "every product"
    return (
        f"{'Night' if change.night else 'Day'} session of {change.day}, for {products}: "
        f"pre-open {clock_text(hours.pre_open_s)}, open {clock_text(hours.open_s)}, "
        f"pre-close {clock_text(hours.pre_close_s)}, close {clock_text(hours.close_s)}"
    )


def _dates(change: MonthChange) -> str:
    days = (("first", change.first_day), ("last", change.last_day))
    moved = [f"{end} trading day {day}" for end, day in days if day is not None]
    return f"{change.symbol}: {', '.join(moved)}"
