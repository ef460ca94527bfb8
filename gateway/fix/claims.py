"""What the waiting requests keep later ones from doing in their contracts.

A request that needs several contracts would never find them all free if sweeps there could go on
overlapping. But to stop all that is later would let it freeze idle contracts. So it stops only
what would make them busy.
"""

from typing import Final, final

from gateway.fix.orders.decoding import CANCEL, MASS_CANCEL
from gateway.fix.session.service import Application
from gateway.fix.session.session import FixSession
from gateway.fix.wire.message import Message
from matching.query import Jobs


@final
class Claim:
    def __init__(self, last_job: int) -> None:
        self.last_job: Final = last_job  # Any job with a higher number has overtaken it.
        self.overtakers: Final[set[str]] = set()
        self.is_sweep = False  # Once known, so that the book is not searched in every turn.


@final
class Claims:
    """Each turn goes through the waiting requests in order, so each meets only earlier claims."""

    def __init__(self, application: Application) -> None:
        self.jobs: Jobs | None = None
        self.are_any = False
        self._application: Final = application
        self._claims: Final[dict[FixSession, Claim]] = {}
        self._claimed: Final[set[str]] = set()  # No sweep may begin in these.
        self._barred: Final[dict[str, set[str]]] = {}  # By CompID, where it may only cancel.
        self._reserved: Final[set[str]] = set()  # Nothing may run in these.

    def start_turn(self) -> None:
        if self.are_any:
            self.are_any = False
            self._claimed.clear()
            self._barred.clear()
            self._reserved.clear()

    def has_claim(self, session: FixSession) -> bool:
        return session in self._claims

    def has_reserved(self) -> bool:
        return bool(self._reserved)

    def claim(self, session: FixSession, request: Message) -> None:
        """For a request that must wait."""
        contracts, jobs = self._application.contracts_of(session, request), self.jobs
        if not contracts or jobs is None:
            return
        claim = self._claims.get(session)
        if claim is None:
            claim = self._claims[session] = Claim(jobs.last_number)
        self.are_any = True
        self._claimed.update(contracts)
        # Other long work, such as a mass cancel, is let by. Each session gets in the way only once.
        job = jobs.oldest_in(contracts)
        if job is not None and job.number > claim.last_job:
            claim.overtakers.update(job.traders)
        for comp_id in claim.overtakers:
            self._barred.setdefault(comp_id, set()).update(contracts)

    def reserve(self, session: FixSession, request: Message) -> None:
        """For a request that lacks only room in this turn."""
        self.are_any = True
        self._reserved.update(self._application.contracts_of(session, request))

    def release(self, session: FixSession) -> None:
        self._claims.pop(session, None)

    def hold_up(self, session: FixSession, request: Message) -> bool:
        """Whether it must stay behind an earlier request."""
        contracts = self._application.contracts_of(session, request)
        if not self._reserved.isdisjoint(contracts):
            return True
        if request.type in (CANCEL, MASS_CANCEL) or self._claimed.isdisjoint(contracts):
            return False
        barred = self._barred.get(session.comp_id)
        if barred is not None and not barred.isdisjoint(contracts):
            return True
        claim = self._claims.get(session)
        if claim is None:
            return self._application.would_sweep(session, request)
        claim.is_sweep = claim.is_sweep or self._application.would_sweep(session, request)
        return claim.is_sweep
