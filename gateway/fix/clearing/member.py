"""A session as the clearing house sees it: its firm, the accounts it may see, and its mail."""

from gateway.fix.clearing.writing import Fields, body_of
from gateway.fix.session.session import FixSession
from matching.query import Venue


class Member:
    def __init__(self, session: FixSession, venue: Venue) -> None:
        self.session = session
        self.firm = session.participant
        self.is_dma = session.config.role == "dma"
        self._venue = venue

    def accounts(self) -> list[str]:
        """All its firm's, or those that a DMA session has been given."""
        if not self.is_dma:
            return self._venue.house.accounts_of.get(self.firm, [])
        trader = self._venue.compliance.dma.traders.get(self.session.comp_id)
        return [] if trader is None else list(trader.dma_accounts or ())

    def sees(self, firm: str, account: str) -> bool:
        return firm == self.firm and (not self.is_dma or account in self.accounts())

    def default_account(self) -> str | None:
        blotter = self._venue.blotters.get(self.session.comp_id)
        return None if blotter is None else blotter.default_account

    def next_id(self, prefix: str) -> str:
        """For the next report. Its place in the outbox is unique, and outlasts a restart."""
        outbox = self.session.outbox
        return f"{prefix}-{outbox.epoch}.{outbox.parking_number()}.{outbox.next_out}"

    def send(self, kind: str, fields: Fields) -> None:
        absent = self.session.version.absent_tags.get(kind, ())
        self.session.report(kind, body_of(fields, absent))

    def has_room(self) -> bool:
        connection = self.session.connection
        return connection is not None and connection.has_room()
