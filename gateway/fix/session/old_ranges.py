"""Format 1 has a range for each run of reports that a session is owed, and may have thousands."""

from msgspec.structs import replace

from gateway.fix.session.outbox import MOST_RANGES, reports_in_format_1
from gateway.fix.session.spans import is_followed_by, join_closest
from gateway.journal.journal import Journal
from gateway.journal.records import SessionState, Span
from matching.base.work import Work


def compacted(journal: Journal, comp_id: str) -> SessionState:
    """The session's state, with those ranges joined that have no report between them."""
    state = journal.session_state(comp_id)
    if state.undelivered is not None:
        return state
    return replace(
        state,
        unwritten=_joined(journal, comp_id, state.unwritten),
        backlog=_joined(journal, comp_id, state.backlog),
        undelivered=reports_in_format_1(state),
    )


def _joined(journal: Journal, comp_id: str, spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in spans:
        first = span.first
        if joined and is_followed_by(joined[-1], span):
            gap = Span(span.epoch, joined[-1].last + 1, first - 1)
            if not journal.read_reports(comp_id, gap, Work())[0]:
                first = joined.pop().first
        joined.append(Span(span.epoch, first, span.last))
    return join_closest(joined, MOST_RANGES)
