"""What the reference data alone lets each participant and each DMA session trade."""

from typing import Final, final

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.model.reference_data import Participant, ParticipantType, ReferenceData


@final
class Eligibility:
    """It keeps only the exceptions, so that an exchange with none pays nothing for it."""

    def __init__(self, reference_data: ReferenceData) -> None:
        self.participants: Final = {each.id: each for each in reference_data.participants}
        self.obstacles: Final[dict[str, dict[str, str]]] = {}  # By participant, then product.
        # Those of them that stop closing trades too, as the loss of a qualification does not.
        self._closing_obstacles: Final[dict[str, dict[str, str]]] = {}
        self._own_account_only: Final[set[str]] = set()
        self._dma_accounts: Final[dict[str, set[str]]] = {}
        self._products: Final = reference_data.rulebook.products
        self._clients: Final[dict[str, set[str]]] = {}  # By clearer.
        for participant in reference_data.participants:
            self._judge(participant)

    def adopt_traders(self, reference_data: ReferenceData) -> None:
        self._dma_accounts.clear()
        for trader in reference_data.traders:
            if trader.dma_accounts is not None:
                self._dma_accounts[trader.id] = set(trader.dma_accounts)

    def follow_firms(self, changes: dict[str, Participant | None]) -> None:
        """None removes one. The firms that one clears for are judged again if that matters."""
        affected = set(changes)
        for name, participant in changes.items():
            earlier = self.participants.get(name)
            if _as_clearer(earlier) != _as_clearer(participant):
                affected.update(self._clients.get(name, set()))
            for clearer in [] if earlier is None else list(earlier.clearers.values()):
                self._clients[clearer].discard(name)
            if participant is None:
                self.participants.pop(name, None)
            else:
                self.participants[name] = participant
        for name in sorted(affected):
            self.obstacles.pop(name, None)
            self._closing_obstacles.pop(name, None)
            self._own_account_only.discard(name)
            if name in self.participants:
                self._judge(self.participants[name])

    def clients_of(self, clearer: str) -> list[str]:
        return sorted(self._clients.get(clearer, set()) - {clearer})

    def has_exceptions(self) -> bool:
        return bool(self.obstacles) or bool(self._own_account_only) or bool(self._dma_accounts)

    def is_registered(self, trader: str, account: str) -> bool:
        """For that DMA session."""
        registered = self._dma_accounts.get(trader)
        return registered is not None and account in registered

    def check_registered(self, trader: str, account: str) -> None:
        """By its name alone, so that a DMA customer cannot learn whether it exists."""
        if trader in self._dma_accounts and not self.is_registered(trader, account):
            raise _not_registered(trader, account)

    def check_session(self, trader: str, portfolio: Portfolio) -> None:
        registered, firm = self._dma_accounts.get(trader), portfolio.participant
        if registered is None:
            return
        if portfolio.is_house or portfolio.id not in registered:
            raise _not_registered(trader, portfolio.id)
        if not offers_dma(self.participants[firm]):
            raise Reject(f"participant {firm} may not offer DMA", RejectReason.NOT_QUALIFIED)

    def may_open(self, portfolio: Portfolio, product: str) -> bool:
        """If so, `check_participant` has nothing to refuse."""
        firm = portfolio.participant
        if not portfolio.is_house and firm in self._own_account_only:
            return False
        obstacles = self.obstacles.get(firm)
        return obstacles is None or product not in obstacles

    def check_participant(self, portfolio: Portfolio, product: str, closes: bool) -> None:
        """A firm that has lost a qualification, or is no longer a broker, may close."""
        firm = portfolio.participant
        if not (portfolio.is_house or closes) and firm in self._own_account_only:
            text = f"participant {firm} may trade only for its own account, not for {portfolio.id}"
            raise Reject(text, RejectReason.NOT_QUALIFIED)
        obstacles = (self._closing_obstacles if closes else self.obstacles).get(firm)
        if obstacles is not None and product in obstacles:
            text = f"participant {firm} may not trade {product}: {obstacles[product]}"
            raise Reject(text, RejectReason.NOT_QUALIFIED)

    def _judge(self, participant: Participant) -> None:
        for product in self._products:
            obstacle = self._obstacle(participant, product.market)
            if obstacle is not None:
                self._closing_obstacles.setdefault(participant.id, {})[product.code] = obstacle
            if not participant.is_qualified(product):
                obstacle = f"it is not qualified for it, or for {_title(product.market)}"
            if obstacle is not None:
                self.obstacles.setdefault(participant.id, {})[product.code] = obstacle
        if not participant.type.has_customers():
            self._own_account_only.add(participant.id)
        for clearer in participant.clearers.values():
            self._clients.setdefault(clearer, set()).add(participant.id)

    def _obstacle(self, participant: Participant, market: str) -> str | None:
        where = _title(market)
        clearer = self.participants.get(participant.clearers.get(market, participant.id))
        if clearer is None or not clearer.clears_in(market):
            return f"it has neither clearing status nor a designated clearer in {where}"
        if clearer is not participant and not clearer.clears_for_others:
            return f"its clearer, {clearer.id}, is not qualified to clear for others"
        if participant.deposits is not None and market not in participant.deposits:
            return f"it has not paid in the guarantee deposit for {where}"
        return None


def _not_registered(trader: str, account: str) -> Reject:
    text = f"account {account} is not registered for DMA session {trader}"
    return Reject(text, RejectReason.UNKNOWN_ACCOUNT)


def offers_dma(participant: Participant) -> bool:
    return participant.offers_dma and participant.type is ParticipantType.BROKER


def _as_clearer(firm: Participant | None) -> object:
    """All that `_obstacle` asks of a clearer."""
    return None if firm is None else (firm.clearers, firm.clears, firm.clears_for_others)


def _title(market: str) -> str:
    return f"the {market} market" if market else "this market"
