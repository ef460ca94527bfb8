"""Routes that change hours, business days and contract dates."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta

from fastapi import APIRouter, HTTPException

from gateway.admin.control.action_routes import OnMonth
from gateway.admin.control.hours import NewHours
from gateway.admin.http.admin_gateway import Admin, AdminGateway
from gateway.admin.http.fields import AS_PATCH, IS_PATCH, ActionBody
from gateway.admin.http.notices import NoticeView
from gateway.exchange.exchange import Exchange
from gateway.rulebook.fields import Day
from gateway.rulebook.schedule_checks import schedule_faults
from matching.base.rejects import Reject
from matching.model.operator_actions import ChangeSchedule
from matching.query import Venue
from matching.rulebook.changes import is_in_calendar
from matching.rulebook.model import DayChange, DayStatus, MonthChange, ScheduleChanges

router = APIRouter(tags=["operator actions"])


class NewStatus(ActionBody):
    day: Day
    status: DayStatus


class NewDates(OnMonth):
    first_trading_day: Day | None = None
    last_trading_day: Day | None = None


@router.post(
    "/hours", description=f"Change the hours of one session. {AS_PATCH}", openapi_extra=IS_PATCH
)
async def change_hours(body: NewHours, admin: Admin) -> NoticeView:
    def changes(exchange: Exchange) -> ScheduleChanges:
        hours = body.changes(exchange.venue.schedule, exchange.processor.now_ns)
        return ScheduleChanges(hours=hours)

    return await _change(admin, changes, body.reason)


@router.post("/calendar")
async def change_calendar(body: NewStatus, admin: Admin) -> NoticeView:
    """Close a day, make it a business day, or hold extra sessions on it."""
    changes = ScheduleChanges(days=(DayChange(body.day, body.status),))
    return await _change(admin, lambda _: changes, body.reason)


@router.post("/contract-dates")
async def change_contract_dates(body: NewDates, admin: Admin) -> NoticeView:
    """Move a month's first or last trading day. Its mini's moves with it."""
    change = MonthChange(body.symbol, body.first_trading_day, body.last_trading_day)

    def changes(exchange: Exchange) -> ScheduleChanges:
        return ScheduleChanges(months=(change, *_minis_dates(exchange.venue, change)))

    return await _change(admin, changes, body.reason)


async def _change(
    admin: AdminGateway, changes_of: Callable[[Exchange], ScheduleChanges], reason: str
) -> NoticeView:
    def action(exchange: Exchange) -> ChangeSchedule:
        changes, schedule = changes_of(exchange), exchange.venue.schedule
        try:
            proposed = schedule.changed(changes, exchange.processor.now_ns)
        except Reject:
            return ChangeSchedule(changes)  # The core refuses it, for the audit trail to show.
        if fault := next(schedule_faults(schedule, proposed, changes), None):
            raise HTTPException(409, fault)
        return ChangeSchedule(changes)

    return await admin.take(action, reason)


def _minis_dates(venue: Venue, change: MonthChange) -> Iterator[MonthChange]:
    """A mini takes its prices from its standard, so it keeps its distance in business days."""
    schedule, today = venue.schedule, venue.trading_day.date
    days, standard = schedule.business_days, schedule.listed_contract(change.symbol)
    if standard is None:
        return

    def moved(own: date, old: date, new: date | None) -> date | None:
        if new is None or own < today or not is_in_calendar(new, schedule.rulebook):
            return None
        between = [min(own, old) + timedelta(count) for count in range(abs((own - old).days))]
        distance = sum(map(days.includes, between))
        day = max(days.add(new, distance if own > old else -distance), today)
        return None if day == own else day

    for product in schedule.rulebook.products:
        mini = schedule.listed_contract(f"{product.code}-{standard.contract.month}")
        if mini is not None and product.base_from == standard.contract.product:
            first = moved(mini.first_day, standard.first_day, change.first_day)
            last = moved(mini.last_day, standard.last_day, change.last_day)
            if first or last:
                yield MonthChange(mini.contract.symbol, first, last)
