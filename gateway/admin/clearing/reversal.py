"""Reversing a trade whose day is final, on the terms in that day's report."""

from datetime import date
from functools import partial
from typing import Any

from fastapi import APIRouter, HTTPException
from pydantic import Field

from gateway.admin.clearing.fields import Count, Day
from gateway.admin.clearing.forms import Form, Submitted, submit_request
from gateway.admin.http.admin_gateway import Admin
from gateway.admin.http.report_files import report_sheet
from gateway.exchange.exchange import Exchange
from matching.model.clearing.directives import ReverseTrade, Share
from matching.model.clearing.filings import Booking
from matching.model.clearing.reports import Report
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind

router = APIRouter(tags=["clearing: trades"])


class Reversal(Form):
    day: Day = Field(description="The trading day whose report has the trade.")
    trade_id: Count = Field(description="A spread goes leg by leg.")


@router.post("/reverse-trade")
async def reverse_trade(body: Reversal, admin: Admin) -> Submitted:
    """Book, in the open day, the opposite of a trade that has been run. Until then, use bust."""
    read = partial(_directive, body.day, body.trade_id)
    request = await admin.read(read, report_sheet(body.day, Report.TRADES).size)
    return await submit_request(admin, lambda _: request, body)


def _directive(day: date, trade_id: int, exchange: Exchange) -> ReverseTrade:
    sheet = report_sheet(day, Report.TRADES).where(lambda row: row[0] == trade_id)
    rows = [dict(zip(sheet.columns, row, strict=True)) for row in sheet.rows(exchange)]
    if not rows:
        raise HTTPException(404, f"trading day {day} cleared no trade {trade_id}")
    kind = TradeKind(rows[0]["kind"])
    if kind is TradeKind.STOP_LOSS or not kind.adds_volume():
        text = f"trade {trade_id} is of the kind {kind}, which cannot be reversed"
        raise HTTPException(409, text)

    def share(row: dict[str, Any]) -> Share:
        booking = Booking(row["account"], PositionEffect(row["effect"]), row["customer"])
        return Share(booking, row["lots"])

    bought = tuple(share(row) for row in rows if row["side"] == Side.BUY)
    sold = tuple(share(row) for row in rows if row["side"] == Side.SELL)
    symbol, price = rows[0]["symbol"], rows[0]["price"]
    return ReverseTrade(trade_id=trade_id, symbol=symbol, price=price, bought=bought, sold=sold)
