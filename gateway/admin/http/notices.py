"""Operator actions as the API shows them, in the words of the requests that ask for them."""

from typing import Any

from pydantic import BaseModel

from gateway.system.clock import from_ns
from matching.base.codec import to_fields
from matching.base.tags import api_name, tag_of
from matching.model.operator_actions import ChangeSchedule, Notice, OperatorAction, Scope
from matching.query import Venue
from matching.rulebook.local_time import clock_text
from matching.rulebook.model import HoursChange, ScheduleChanges

Terms = dict[str, Any]


class NoticeView(BaseModel):
    time: str
    operator: str
    measure: str
    terms: Terms
    reason: str


def notice_view(venue: Venue, notice: Notice) -> NoticeView:
    return NoticeView(
        time=local_time(venue, notice.time_ns),
        operator=notice.operator,
        measure=api_name(tag_of(type(notice.action))),
        terms=_terms(notice.action),
        reason=notice.reason,
    )


def local_time(venue: Venue, time_ns: int) -> str:
    return from_ns(time_ns, venue.schedule.utc_offset_s(time_ns)).isoformat()


def scope_terms(scope: Scope) -> Terms:
    return _given(to_fields(scope)) or {"everything": True}


def schedule_terms(changes: ScheduleChanges) -> dict[str, list[Terms]]:
    return {
        "hours": [_hours_terms(change) for change in changes.hours],
        "calendar": [to_fields(change) for change in changes.days],
        "contract_dates": [
            {
                "symbol": month.symbol,
                "first_trading_day": month.first_day,
                "last_trading_day": month.last_day,
            }
            for month in changes.months
        ],
    }


def _terms(action: OperatorAction) -> Terms:
    if isinstance(action, ChangeSchedule):
        return {kind: rows for kind, rows in schedule_terms(action.changes).items() if rows}
    terms = to_fields(action)
    terms["session"] = terms.pop("trader", terms.get("session"))
    if "scope" not in terms:
        return _given(terms)
    scope = terms.pop("scope")
    return _given(scope | terms) or {"everything": True}


def _hours_terms(change: HoursChange) -> Terms:
    hours = change.hours
    return {
        "day": change.day,
        "session": "night" if change.night else "day",
        "products": list(change.products) or None,
        "pre_open": clock_text(hours.pre_open_s),
        "open": clock_text(hours.open_s),
        "pre_close": clock_text(hours.pre_close_s),
        "close": clock_text(hours.close_s),
        "non_cancel_before_open": hours.frozen_before_open_s,
        "non_cancel_before_close": hours.frozen_before_close_s,
    }


def _given(terms: Terms) -> Terms:
    return {key: value for key, value in terms.items() if value is not None}
