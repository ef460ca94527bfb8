"""A request as a check sees it: the contract, the account and the party that a field is about."""

from typing import Final, final

from gateway.fix.orders.decoding import NO_VALUE, REPLACE, read_scope
from gateway.fix.orders.targets import find_target
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import DAY, MARKET, NIGHT, TIMES_IN_FORCE
from gateway.fix.wire.message import Message
from gateway.fix.wire.names import read_name
from matching.model.orders import Order, TimeInForce
from matching.query import ContractBook, ProductState, Venue

_SESSION_WORDS: Final = {"DAY": DAY, "NIGHT": NIGHT}  # Before 5.0, FIX fixes no values.


@final
class Request:
    def __init__(
        self,
        venue: Venue,
        session: FixSession,
        message: Message,
        pairs: list[tuple[int, str]],
        now_ns: int,
    ) -> None:
        self.venue: Final = venue
        self.session: Final = session
        self.message: Final = message
        self.fields: Final = message.fields
        self.now_ns: Final = now_ns
        self.pairs: Final = pairs
        # These four move with the field that is being checked.
        self.instrument = message.fields  # A leg's has the tags of a plain instrument.
        self.booking = message.fields  # On a trade report, one side.
        self.party = ""
        self.place = 0  # Among `pairs`.
        self.customer = ""  # The first that it names.
        self._sessions: set[str] | None = None

    def preceding(self) -> int:
        """The tag before this field."""
        return self.pairs[self.place - 1][0]

    def following(self, tag: int) -> str | None:
        """The next field's value, if it has that tag."""
        return dict(self.pairs[self.place + 1 : self.place + 2]).get(tag)

    def symbol(self) -> str | None:
        return read_scope(self.instrument, self.venue.product_states)

    def book(self) -> ContractBook | None:
        return self.venue.books.get(self.symbol() or "")

    def product(self) -> ProductState | None:
        book = self.book()
        code = self.symbol() if book is None else book.contract.product
        return self.venue.product_states.get(code or "")

    def is_wide(self) -> bool:
        """Whether it names a whole product or nothing, so that a contract's terms would select."""
        symbol = self.symbol()
        return symbol is None or (
            symbol in self.venue.product_states and symbol not in self.venue.books
        )

    def sessions(self) -> set[str]:
        """Every TradingSessionID (336) that it gives."""
        if self._sessions is None:
            self._sessions = {_SESSION_WORDS.get(text, text) for text in self.message.values(336)}
        return self._sessions

    def given_account(self) -> str | None:
        account = self.booking.get(1)
        return None if account is None or account in NO_VALUE else read_name(account)

    def account(self) -> str | None:
        """Where the lots go."""
        given, order = self.given_account(), self.replaced()
        if given is not None:
            return given
        if order is not None:
            return order.account
        blotter = self.venue.blotters.get(self.session.comp_id)
        return None if blotter is None else blotter.default_account

    def time_in_force(self) -> TimeInForce | None:
        if 59 in self.fields:
            return TIMES_IN_FORCE.get(self.fields[59])
        order = self.replaced()
        if order is not None:
            return order.time_in_force
        return TimeInForce.FAK if self.fields.get(40) == MARKET else TimeInForce.FAS

    def outlives_session(self) -> bool:
        return self.time_in_force() in (TimeInForce.GTC, TimeInForce.GTD)

    def replaced(self) -> Order | None:
        return self.target() if self.message.type == REPLACE else None

    def target(self) -> Order | None:
        blotter = self.venue.blotters.get(self.session.comp_id)
        return None if blotter is None else find_target(blotter, self.fields, 41)[0]
