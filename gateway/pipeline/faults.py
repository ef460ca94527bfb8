"""What happens when our own code raises: the turn is thrown away, and its cause is quarantined."""

import hashlib
from collections import Counter, deque
from dataclasses import dataclass, field

import structlog

from gateway.journal.records import Quarantine
from matching.rulebook.local_time import SECOND_NS

# Every fault drops all the clients for a moment, so one session may not cause many.
FAULTS_A_SESSION = 3
# Faults with no known cause may come straight back. This many in a minute end the process.
UNATTRIBUTED_FAULTS_A_MINUTE = 5
WARY_NS = 60 * SECOND_NS
# The header, the trailer and TransactTime: a message sent again may differ in these.
ENVELOPE = frozenset({8, 9, 10, 34, 43, 52, 60, 97, 122, 369})

log = structlog.get_logger()


class Fault(Exception):
    """Memory is no longer to be trusted. The exception that did it is the `__cause__`."""

    def __init__(
        self, session: str = "", fingerprint: str = "", product: str = "", symbol: str = ""
    ) -> None:
        super().__init__(session or product)
        self.session = session  # Whose input was being read,
        self.fingerprint = fingerprint  # and which request it was, if it got that far;
        self.product = product  # or whose scheduled work was running,
        self.symbol = symbol  # and in which book, if it was a step of a job.


def fingerprint_of(fields: dict[int, str]) -> str:
    """Names a request without keeping it, since it may hold a password."""
    body = sorted(pair for pair in fields.items() if pair[0] not in ENVELOPE)
    return hashlib.sha256(repr(body).encode()).hexdigest()[:32]


@dataclass
class FaultRecord:
    """This process's faults. What it bars or halts is tried afresh by the next process."""

    count: int = 0
    by_session: Counter[str] = field(default_factory=Counter)
    products: list[str] = field(default_factory=list)
    symbols: set[str] = field(default_factory=set)  # Of the books whose jobs cannot be finished.
    unattributed_ns: deque[int] = field(
        default_factory=lambda: deque(maxlen=UNATTRIBUTED_FAULTS_A_MINUTE)
    )

    def add(self, fault: Fault, monotonic_ns: int) -> Quarantine | None:
        """Say what to journal. Raises the fault's cause if carrying on would only repeat it."""
        cause = fault.__cause__ or fault
        self.count += 1
        log.critical(
            "fault", session=fault.session or None, product=fault.product or None, exc_info=cause
        )
        if fault.session:
            self.by_session[fault.session] += 1
            if self.bars(fault.session):
                log.critical("session_barred", session=fault.session)
        elif fault.product and fault.product not in self.products:
            self.products.append(fault.product)
            log.critical("product_quarantined", product=fault.product)
        elif not fault.symbol or fault.symbol in self.symbols:
            self.unattributed_ns.append(monotonic_ns)
            is_full = len(self.unattributed_ns) == UNATTRIBUTED_FAULTS_A_MINUTE
            if is_full and monotonic_ns - self.unattributed_ns[0] < 60 * SECOND_NS:
                raise cause
        if fault.symbol:
            self.symbols.add(fault.symbol)
        if not fault.fingerprint:
            return None
        return Quarantine(fault.session, fault.fingerprint, type(cause).__name__)

    def is_isolating(self, monotonic_ns: int) -> bool:
        """After a fault with no known cause, requests go one a turn, to show which it was."""
        return bool(self.unattributed_ns) and monotonic_ns - self.unattributed_ns[-1] < WARY_NS

    def bars(self, comp_id: str) -> bool:
        return self.by_session[comp_id] >= FAULTS_A_SESSION
