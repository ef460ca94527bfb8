"""A bust, correction or reversal as News, for a version of FIX that has no TradeCaptureReport."""

from gateway.fix.clearing.member import Member
from gateway.fix.clearing.trade_reports import ReportKind, ReportLine
from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.dialect import NEWS
from gateway.fix.wire.message import plain_text
from matching.rulebook.clearing_terms import TradeKind

# Each has a headline, and what has become of the lots.
REVISIONS = {
    ReportKind.CANCELLED: ("TRADE CANCELLED", "cancelled"),
    ReportKind.CORRECTED: ("TRADE CORRECTED", "corrected to that price"),
}
REVERSAL = ("TRADE REVERSED", "booked, to undo a trade of an earlier day")


def send_revision_news(member: Member, lines: list[ReportLine], kind: ReportKind) -> None:
    """The trade's id, and then a line for each of the firm's accounts that held lots of it.

    Nothing is sent of a trade that revises none.
    """
    is_reversal = kind is ReportKind.TRADE and lines[0].kind is TradeKind.REVERSAL
    if not is_reversal and kind not in REVISIONS:
        return
    headline, outcome = REVERSAL if is_reversal else REVISIONS[kind]
    texts = [str(lines[0].trade_id)] + [
        f"{line.kind} trade of {fix_date(line.day)}: the {line.side} of {line.lots} lots of "
        f"{line.symbol} at {line.price} in account {line.booking.account} has been {outcome}"
        for line in lines
        if line.booking is not None
    ]
    fields = [(58, plain_text(text)) for text in texts]
    member.send(NEWS, [(148, headline), (33, len(texts)), *fields])
