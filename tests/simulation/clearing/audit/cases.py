"""Each case keeps its deadlines, and ends once."""

from matching.model.clearing import filings
from matching.model.clearing.directives import MoveDeadline
from matching.model.clearing.reports import Report
from tests.simulation.clearing.audit.facts import instant_ns
from tests.simulation.clearing.terms import GIVE_UP, TAKE_UP
from tests.simulation.violation import require

BY_THE_CUTOFF = (
    filings.ReassignProxy,
    filings.Transfer,
    filings.OffBookTrade,
    filings.OfferEarlyDelivery,
)
OUTLIVING = (filings.PortCustomer, filings.AlternativeDelivery, filings.ClaimQuality)


class Cases:
    def __init__(self, facts):
        self._facts = facts
        self._clocks = {"cutoff": facts.house.cutoff, "give-up": GIVE_UP, "take-up": TAKE_UP}
        self._moved_ns = facts.deadlines_ns
        self._last = 0
        self._pending = {}
        self._outcomes = {}

    def observe(self, step):
        if isinstance(step.request, MoveDeadline):
            self._moved_ns[step.request.day, step.request.deadline] = step.request.to_ns
        ended = {(row["case"], row["outcome"]) for row in step.rows[Report.CASES]}
        for case in step.cases:
            before = self._outcomes.get(case.number)
            self._outcomes[case.number] = outcome = case.outcome.value
            if before == outcome:
                continue
            if before is None:
                self._last = self._facts.id_after(self._last)
                require(case.number == self._last, "a gap", case)
            is_in_turn = before in (None, "pending") or (before, outcome) == ("done", "undone")
            require(is_in_turn, f"a case that was {before} has ended again", case)
            if before is None:
                self._check_filed_in_time(case, step.time_ns)
            if outcome == "pending":
                self._pending[case.number] = case
                continue
            require((case.number, outcome) in ended, "a case's end is not reported", case)
            self._pending.pop(case.number, None)
            self._facts.count(f"cases {outcome}")
            self._facts.count(f"carried out: {case.filing.title()}", outcome == "done")
            if isinstance(case.filing, filings.GiveUp) and outcome == "done":
                self._check_deadline(case, "take-up", step.time_ns)

    def close(self, step):
        for case in self._pending.values():
            may_wait = isinstance(case.filing, OUTLIVING) or _is_cash_offset(case)
            require(may_wait or case.day > step.run_finished, "a case outlives its day", case)

    def check_none_is_open(self):
        require(not self._pending, "cases are left hanging", *self._pending.values())

    def _check_filed_in_time(self, case, time_ns):
        if isinstance(case.filing, filings.GiveUp):
            self._check_deadline(case, "give-up", time_ns)
        elif isinstance(case.filing, BY_THE_CUTOFF) and not _is_cash_offset(case):
            self._check_deadline(case, "cutoff", time_ns)

    def _check_deadline(self, case, name, time_ns):
        last_ns = self._moved_ns.get((case.day, name), instant_ns(case.day, self._clocks[name]))
        require(time_ns <= last_ns, f"a request was taken after the {name} deadline", case)


def _is_cash_offset(case):
    return getattr(case.filing, "kind", None) == "cash-offset"
