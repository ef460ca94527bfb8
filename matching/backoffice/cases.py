"""The life of a filing: examined, answered by each party that it awaits, then carried out."""

from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

from matching.backoffice.checks import Objection, check_booking, check_participant, check_solvent
from matching.commands import Lodge
from matching.events import CaseChanged
from matching.paperwork.filings import Answer, Booking, Filing
from matching.paperwork.records import OPERATOR, Case, Ground, Outcome
from matching.paperwork.tables import Table
from matching.venue import Venue

F = TypeVar("F", bound=Filing)


class Procedure(Generic[F]):
    """What is particular to one kind of filing. Subclasses register as `kind=TheFiling`."""

    by_kind: ClassVar[dict[type[Filing], type["Procedure[Any]"]]] = {}
    consent_names_account: ClassVar[bool] = False  # The one that is to take the lots.

    def __init_subclass__(cls, kind: type[Filing] | None = None) -> None:
        super().__init_subclass__()
        if kind is not None:
            Procedure.by_kind[kind] = cls

    def __init__(self, venue: Venue, case: Case, filing: F) -> None:
        self.venue = venue
        self.house = venue.house
        self.case = case
        self.filing = filing

    def examine(self) -> None:
        """Object, or fill in the case: its day, its parties, whom it awaits and until when."""

    def counterpart(self) -> tuple[Case, Booking] | None:
        """A pending case that this filing answers, in place of opening one of its own."""
        return None

    def hold(self) -> None:
        """The case is to wait for its answers."""

    def hear(self, participant: str, booking: Booking | None) -> None:
        """Object to a party's consent, or note its terms in the case."""
        if self.consent_names_account:
            self.case.booking = check_booking(self.venue, booking, participant)

    def carry_out(self) -> None:
        """Everyone has agreed. It may still object, since time has passed."""

    def release(self) -> None:
        """Undo `hold`: the case has come to nothing."""

    def outlives_its_day(self) -> bool:
        return False

    def withdraw(self, participant: str) -> None:
        case = self.case
        check_pending(case)
        if participant != case.filing.participant:
            text = f"only {case.filing.participant} can withdraw case {case.number}; decline it"
            raise Objection(Ground.UNAUTHORISED, text)
        drop(self.venue, case, Outcome.WITHDRAWN)


def procedure_of(venue: Venue, case: Case) -> Procedure[Any]:
    return Procedure.by_kind[type(case.filing)](venue, case, case.filing)


def open_case(venue: Venue, filing: Filing, command: Lodge) -> int:
    house, register, firm = venue.house, venue.house.register, filing.participant
    check_solvent(venue, firm)
    for docket in house.dockets():
        earlier = docket.references.get(firm, {}).get(command.reference)
        if earlier is not None:
            text = f"duplicate id: {command.reference} has been used already, for case {earlier}"
            raise Objection(Ground.DUPLICATE, text)

    case = Case(register.last_case + 1, filing, house.earliest().day, venue.tape.time_ns, [firm])
    _sign(case, firm, command)
    procedure = procedure_of(venue, case)
    procedure.examine()
    counterpart = procedure.counterpart()
    if counterpart is not None:
        number = _agree(venue, counterpart[0], firm, counterpart[1], command)
    else:
        if case.awaited:
            procedure.hold()
        _advance(venue, procedure)
        number = register.last_case = case.number
    if command.reference:
        house.today.references.setdefault(firm, {})[command.reference] = number
    return number


def consent(venue: Venue, answer: Answer, booking: Booking | None, command: Lodge) -> int:
    case = _awaiting(venue, answer)
    check_solvent(venue, answer.participant)
    return _agree(venue, case, answer.participant, booking, command)


def decline(venue: Venue, answer: Answer, command: Lodge) -> int:
    case = _awaiting(venue, answer)
    _sign(case, answer.participant, command)
    drop(venue, case, Outcome.DECLINED, command.reason)
    return case.number


def withdraw(venue: Venue, answer: Answer) -> int:
    case = find_case(venue, answer.case, answer.participant)
    procedure_of(venue, case).withdraw(answer.participant)
    return case.number


def approve(venue: Venue, number: int, command: Lodge) -> int:
    case = check_pending(find_case(venue, number))
    if case.awaited != [OPERATOR]:
        raise Objection(Ground.INVALID, f"case {number} awaits {case.awaited[0]}, not approval")
    return _agree(venue, case, OPERATOR, None, command)


def reject(venue: Venue, number: int, command: Lodge) -> int:
    drop(venue, check_pending(find_case(venue, number)), Outcome.REJECTED, command.reason)
    return number


def find_case(venue: Venue, number: int, participant: str | None = None) -> Case:
    """One that is pending, or that is done and can still be undone. Others' read as unknown."""
    register = venue.house.register
    case = register.pending.get(number) or register.undoable.get(number)
    if participant is not None:
        check_participant(venue, participant)
    if case is not None and (participant is None or participant in case.parties):
        if case.is_overdue(venue.tape.time_ns):  # It awaits its turn to lapse.
            raise Objection(Ground.LATE, f"too late for case {number}. {_deadline(venue, case)}")
        return case
    for docket in venue.house.dockets():
        lapsed = docket.lapsed.get(number)
        if lapsed is not None and (participant is None or participant in lapsed.parties):
            raise Objection(Ground.LATE, f"too late: case {number} has lapsed. {lapsed.remark}")
    whose = "there is" if participant is None else f"participant {participant} has"
    raise Objection(Ground.UNKNOWN_NUMBER, f"{whose} no open case {number}")


def check_pending(case: Case) -> Case:
    if case.outcome is not Outcome.PENDING:
        raise Objection(Ground.LATE, f"too late: case {case.number} is {case.outcome}")
    return case


def lapse(venue: Venue, case: Case) -> None:
    drop(venue, case, Outcome.LAPSED, _deadline(venue, case))
    venue.house.today.lapsed[case.number] = case


def drop(venue: Venue, case: Case, outcome: Outcome, remark: str = "") -> None:
    """End a pending case without carrying it out."""
    procedure_of(venue, case).release()
    conclude(venue, case, outcome, remark)


def conclude(venue: Venue, case: Case, outcome: Outcome, remark: str = "") -> None:
    house = venue.house
    house.register.pending.pop(case.number, None)
    if outcome is not Outcome.DONE:
        house.register.undoable.pop(case.number, None)
    case.outcome, case.remark, case.awaited = outcome, remark, []
    price = None if case.price is None else house.specification(case.symbol).text(case.price)
    for party in case.parties:
        house.file(
            Table.CASES,
            (
                *(case.number, venue.tape.time_ns, case.filing.title(), outcome.value),
                *(party, case.filing.participant, case.references.get(party, ""), case.trade_id),
                *(case.symbol, case.side and case.side.value, case.lots, price, remark),
            ),
        )
    venue.tape.note(CaseChanged(case))


def _deadline(venue: Venue, case: Case) -> str:
    deadline_ns = case.lapses_ns or venue.schedule.daily_run_ns(case.day)
    return (
        f"{case.rule}: the deadline for an answer was {venue.schedule.local_time.text(deadline_ns)}"
    )


def _awaiting(venue: Venue, answer: Answer) -> Case:
    case = check_pending(find_case(venue, answer.case, answer.participant))
    if answer.participant not in case.awaited:
        text = f"case {case.number} does not await {answer.participant}"
        raise Objection(Ground.UNAUTHORISED, text)
    return case


def _agree(venue: Venue, case: Case, party: str, booking: Booking | None, command: Lodge) -> int:
    """It works on a copy, so that an objection leaves the case as it was."""
    if venue.house.docket(case.day) is None and not procedure_of(venue, case).outlives_its_day():
        raise Objection(Ground.LATE, f"{case.rule}: too late: trading day {case.day} is final")
    case = replace(
        case,
        awaited=[other for other in case.awaited if other != party],
        authors=dict(case.authors),
        references=dict(case.references),
    )
    procedure = procedure_of(venue, case)
    if party != OPERATOR:
        procedure.hear(party, booking)
        _sign(case, party, command)
    _advance(venue, procedure)
    return case.number


def _advance(venue: Venue, procedure: Procedure[Any]) -> None:
    case = procedure.case
    if not case.awaited:
        procedure.carry_out()
        conclude(venue, case, Outcome.DONE)
        return
    if case.awaited == [OPERATOR]:  # The participants were in time; approval has until the run.
        case.lapses_ns = case.deadline = None
    venue.house.register.pending[case.number] = case
    if case.lapses_ns is not None:
        venue.house.remind(case.lapses_ns + 1)
    venue.tape.note(CaseChanged(case))


def _sign(case: Case, party: str, command: Lodge) -> None:
    case.authors[party] = command.author
    case.references[party] = command.reference
