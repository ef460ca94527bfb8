"""A session as the clearing house sees it: its firm, the accounts it may see, and its output."""

from collections import OrderedDict
from collections.abc import Sequence

from gateway.fix.clearing.costs import REPORT_WORK
from gateway.fix.clearing.references import client_of
from gateway.fix.clearing.writing import Fields, body_of
from gateway.fix.session.session import FixSession
from gateway.fix.wire.routing import reply_routing
from matching.model.clearing.records import Case
from matching.query import Venue


class Member:
    def __init__(self, session: FixSession, venue: Venue) -> None:
        self.session = session
        self.firm = session.participant
        self.is_dma = session.config.role == "dma"
        self.venue = venue
        self._case_routings: OrderedDict[int, str] = OrderedDict()

    def note_routing(self, case: int, routing: str) -> None:
        state, routings = self.venue.house.state, self._case_routings
        for _ in range(min(len(routings), 2)):  # So that ended cases go faster than new ones come.
            number, kept = routings.popitem(last=False)
            if number in state.pending or number in state.undoable:
                routings[number] = kept
        routings[case] = routing

    def routing_of(self, case: Case | None) -> str:
        """For a notice: back to whoever filed or answered the case on this session."""
        if case is None:
            return ""
        if case.number in self._case_routings:
            return self._case_routings[case.number]
        # After a restart, the case itself still knows the hub's client.
        client = client_of(case, self.firm)
        is_author = case.authors.get(self.firm) == self.session.comp_id
        return reply_routing({115: client}) if client and is_author else ""

    def accounts(self) -> Sequence[str]:
        """All its firm's, or those that a DMA session has been given."""
        if not self.is_dma:
            return self.venue.house.accounts_of.get(self.firm, [])
        trader = self.venue.compliance.dma.traders.get(self.session.comp_id)
        return [] if trader is None else trader.dma_accounts or ()

    def has_account(self, account: str) -> bool:
        """Whether it is among `accounts`."""
        if self.is_dma:
            eligibility = self.venue.compliance.context.eligibility
            return eligibility.is_registered(self.session.comp_id, account)
        terms = self.venue.house.accounts.get(account)
        return terms is not None and terms.participant == self.firm

    def sees(self, firm: str, account: str) -> bool:
        return firm == self.firm and (not self.is_dma or self.has_account(account))

    def default_account(self) -> str | None:
        blotter = self.venue.blotters.get(self.session.comp_id)
        return None if blotter is None else blotter.default_account

    def next_id(self, prefix: str) -> str:
        """For the next report. Its place in the outbox is unique, unless a restore repeats it."""
        outbox, id_floor = self.session.outbox, self.venue.sink.id_floor
        place = f"{outbox.epoch}.{outbox.parking_number()}.{outbox.next_out}"
        return f"{prefix}-{id_floor}.{place}" if id_floor else f"{prefix}-{place}"

    def send(
        self, kind: str, fields: Fields, routing: str = "", *, is_asked_for: bool = False
    ) -> None:
        """What has been asked for by a query can be asked for again, and so is never resent."""
        absent = self.session.version.absent_tags.get(kind, ())
        body = body_of([field for field in fields if field[0] not in absent])
        self.venue.work.add(REPORT_WORK)
        (self.session.publish if is_asked_for else self.session.report)(
            kind, _with_encoding(body), routing
        )

    def send_body(self, kind: str, body: str) -> None:
        self.session.report(kind, _with_encoding(body))


def _with_encoding(body: str) -> str:
    """MessageEncoding belongs to the header, and so must come first."""
    return f"347=UTF-8\x01{body}" if "\x01355=" in body else body
