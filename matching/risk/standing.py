"""What the charter alone lets each participant and each DMA session trade."""

from typing import Final, final

from matching.charter import Charter, Participant, ParticipantType
from matching.clearing.positions import Portfolio
from matching.refusals import Reason, Refusal


@final
class Standing:
    """It keeps only the exceptions, so that a charter with none costs nothing."""

    def __init__(self, charter: Charter) -> None:
        self.participants: Final = {each.id: each for each in charter.participants}
        self.obstacles: Final[dict[str, dict[str, str]]] = {}  # By participant, then product.
        # Those of them that stop closing trades too, as the loss of a qualification does not.
        self._closing_obstacles: Final[dict[str, dict[str, str]]] = {}
        self._own_account_only: Final[dict[str, bool]] = {}
        self._dma_accounts: Final[dict[str, list[str]]] = {}
        for participant in charter.participants:
            for product in charter.rulebook.products:
                obstacle = self._obstacle(participant, product.market)
                if obstacle is not None:
                    self._closing_obstacles.setdefault(participant.id, {})[product.code] = obstacle
                if not participant.is_qualified(product):
                    obstacle = f"it is not qualified for it, or for {_title(product.market)}"
                if obstacle is not None:
                    self.obstacles.setdefault(participant.id, {})[product.code] = obstacle
            if not participant.type.has_customers():
                self._own_account_only[participant.id] = True
        for trader in charter.traders:
            if trader.dma_accounts is not None:
                self._dma_accounts[trader.id] = list(trader.dma_accounts)

    def has_exceptions(self) -> bool:
        return bool(self.obstacles) or bool(self._own_account_only) or bool(self._dma_accounts)

    def check(self, trader: str, portfolio: Portfolio, product: str) -> Refusal | None:
        return self._check(trader, portfolio, product, False)

    def check_closing(self, trader: str, portfolio: Portfolio, product: str) -> Refusal | None:
        """A firm that has lost a qualification, or is no longer a broker, may close."""
        return self._check(trader, portfolio, product, True)

    def _check(
        self, trader: str, portfolio: Portfolio, product: str, closes: bool
    ) -> Refusal | None:
        firm = portfolio.participant
        registered = self._dma_accounts.get(trader)
        if registered is not None:
            if portfolio.is_house or portfolio.id not in registered:
                text = f"account {portfolio.id} is not registered for DMA session {trader}"
                return Refusal(Reason.UNKNOWN_ACCOUNT, text)
            if not offers_dma(self.participants[firm]):
                return Refusal(Reason.NOT_QUALIFIED, f"participant {firm} may not offer DMA")
        if not (portfolio.is_house or closes) and firm in self._own_account_only:
            text = f"participant {firm} may trade only for its own account, not for {portfolio.id}"
            return Refusal(Reason.NOT_QUALIFIED, text)
        obstacles = (self._closing_obstacles if closes else self.obstacles).get(firm)
        obstacle = None if obstacles is None else obstacles.get(product)
        if obstacle is None:
            return None
        return Refusal(
            Reason.NOT_QUALIFIED, f"participant {firm} may not trade {product}: {obstacle}"
        )

    def _obstacle(self, participant: Participant, market: str) -> str | None:
        where = _title(market)
        clearer = self.participants.get(participant.clearers.get(market, participant.id))
        if clearer is None or not clearer.clears_in(market):
            return f"it has neither clearing status nor a designated clearer in {where}"
        if clearer is not participant and not clearer.clears_for_others:
            return f"its clearer, {clearer.id}, is not qualified to clear for others"
        if participant.deposits is not None and market not in participant.deposits:
            return f"it has not lodged the guarantee deposit for {where}"
        return None


def offers_dma(participant: Participant) -> bool:
    return participant.offers_dma and participant.type is ParticipantType.BROKER


def _title(market: str) -> str:
    return f"the {market} market" if market else "this market"
