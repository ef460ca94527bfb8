"""A bust or a correction as News, for a version of FIX that has no TradeCaptureReport."""

from gateway.fix.clearing.member import Member
from gateway.fix.clearing.trade_reports import ReportKind, ReportLine
from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.message import plain_text

HEADLINES = {ReportKind.CANCELLED: "TRADE CANCELLED", ReportKind.CORRECTED: "TRADE CORRECTED"}


def send_revision_news(member: Member, lines: list[ReportLine], kind: ReportKind) -> None:
    """The trade's id, and then a line for each of the firm's accounts that held lots of it."""
    outcome = "cancelled" if kind is ReportKind.CANCELLED else "corrected to that price"
    texts = [str(lines[0].trade_id)] + [
        f"{line.kind} trade of {fix_date(line.day)}: the {line.side} of {line.lots} lots of "
        f"{line.symbol} at {line.price} in account {line.booking.account} has been {outcome}"
        for line in lines
        if line.booking is not None
    ]
    fields = [(58, plain_text(text)) for text in texts]
    member.send(NEWS, [(148, HEADLINES[kind]), (33, len(texts)), *fields])
