"""A filing's case: what each kind of filing must define, and how a case is found and ended."""

from typing import ClassVar, Generic, TypeVar

from matching.base.old_decisions import FILINGS_ARE_UNBOUNDED
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_booking, check_participant
from matching.clearing.trades import release_offered
from matching.model.clearing.filings import Booking, Filing, GiveUp
from matching.model.clearing.records import Case, Outcome
from matching.model.clearing.reports import Report
from matching.model.events import CaseChanged
from matching.state import Venue

F = TypeVar("F", bound=Filing)


class Procedure(Generic[F]):
    """What is particular to one kind of filing. `procedures.PROCEDURES` lists the subclasses."""

    consent_names_account: ClassVar[bool] = False  # The one that is to take the lots.

    def __init__(self, venue: Venue, case: Case, filing: F) -> None:
        self.venue = venue
        self.house = venue.house
        self.case = case
        self.filing = filing
        self.is_undoable = False  # Once it has been carried out.

    def validate(self) -> None:
        """Reject it, or fill in the case: its day, its parties, whom it awaits and until when."""

    def counterpart(self) -> tuple[Case, Booking] | None:
        """A pending case that this filing answers, in place of opening one of its own."""
        return None

    def hold(self) -> None:
        """The case is to wait for its answers."""

    def take_consent(self, participant: str, booking: Booking | None) -> None:
        """Reject a party's consent, or note its terms in the case."""
        if self.consent_names_account:
            self.case.booking = check_booking(self.venue, booking, participant)

    def carry_out(self) -> None:
        """Everyone has agreed. It may still be rejected, since time has passed."""

    def outlives_its_day(self) -> bool:
        return False

    def withdraw(self, participant: str) -> None:
        case = self.case
        check_pending(case)
        if participant != case.filing.participant:
            text = f"only {case.filing.participant} can withdraw case {case.number}; decline it"
            raise Reject(text, RejectReason.UNAUTHORISED)
        drop(self.venue, case, Outcome.WITHDRAWN)


def find_case(venue: Venue, number: int, participant: str | None = None) -> Case:
    """One that is pending, or that is done and can still be undone. Others' read as unknown."""
    state = venue.house.state
    case = state.pending.get(number) or state.undoable.get(number)
    if participant is not None:
        check_participant(venue, participant)
    if case is not None and (participant is None or participant in case.parties):
        if case.is_overdue(venue.sink.time_ns):  # It awaits its turn to lapse.
            raise Reject(f"too late for case {number}. {_deadline(venue, case)}", RejectReason.LATE)
        return case
    for day in venue.house.clearing_days():
        lapsed = day.lapsed.get(number)
        if lapsed is not None and (participant is None or participant in lapsed.parties):
            raise Reject(f"too late: case {number} has lapsed. {lapsed.remark}", RejectReason.LATE)
    whose = "there is" if participant is None else f"participant {participant} has"
    raise Reject(f"{whose} no open case {number}", RejectReason.UNKNOWN_NUMBER)


def check_at_most(venue: Venue, count: int, most: int, whose: str, what: str) -> None:
    """`count` is how many there would be."""
    if count > most and not venue.keeps(FILINGS_ARE_UNBOUNDED):
        raise Reject(f"{whose} is at the limit of {most} {what}", RejectReason.EXCESSIVE)


def check_pending(case: Case) -> Case:
    if case.outcome is not Outcome.PENDING:
        raise Reject(f"too late: case {case.number} is {case.outcome}", RejectReason.LATE)
    return case


def lapse(venue: Venue, case: Case) -> None:
    drop(venue, case, Outcome.LAPSED, _deadline(venue, case))
    venue.house.today.lapsed[case.number] = case


def drop(venue: Venue, case: Case, outcome: Outcome, remark: str = "") -> None:
    """End a pending case without carrying it out."""
    if isinstance(case.filing, GiveUp):
        release_offered(venue, case.filing.trade_id, case.number)
    conclude(venue, case, outcome, remark)


def conclude(
    venue: Venue, case: Case, outcome: Outcome, remark: str = "", *, is_undoable: bool = False
) -> None:
    house = venue.house
    house.forget_case(case.number)
    case.outcome, case.remark, case.awaited = outcome, remark, []
    if is_undoable:
        house.keep_case(case)
    price = None if case.price is None else house.specification(case.symbol).text(case.price)
    heading = (case.number, venue.sink.time_ns, case.filing.title(), outcome.value)
    terms = (case.trade_id, case.symbol, case.side and case.side.value, case.lots, price, remark)
    for party in case.parties:
        reference = case.references.get(party, "")
        house.add_row(Report.CASES, (*heading, party, case.filing.participant, reference, *terms))
    venue.sink.emit(CaseChanged(case))


def _deadline(venue: Venue, case: Case) -> str:
    deadline_ns = case.lapses_ns or venue.house.run_ns(case.day)
    return f"The deadline for an answer was {venue.schedule.local_time.text(deadline_ns)}"
