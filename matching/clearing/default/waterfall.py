"""How a default's loss is met: each layer is exhausted before the next (JSCC Art. 81 to 83)."""

from dataclasses import dataclass, field

from matching.model.clearing.records import Draw, Layer
from matching.model.money import capped_pro_rata


@dataclass(frozen=True)
class Survivor:
    """Its requirement in one fund, and what each layer can still take from it."""

    required: int
    deposit: int
    first_charge: int
    gain: int
    is_winner: bool = False  # Of the default auction.


@dataclass(frozen=True)
class DefaultResources:
    """What one fund has, the defaulter's general resources apart."""

    guarantee: int = 0  # The defaulter's deposits in this fund's markets.
    third_party: int = 0
    reserve: int = 0
    survivors: dict[str, Survivor] = field(default_factory=dict)


def waterfall(
    defaulter: str, losses: dict[str, int], resources: int, funds: dict[str, DefaultResources]
) -> list[Draw]:
    """`losses` and `funds` are by fund. Whatever the draws leave of a loss is uncovered."""
    left = dict(sorted(losses.items()))
    draws: list[Draw] = []

    def draw(fund: str, layer: Layer, shares: dict[str, int]) -> None:
        draws.extend([Draw(fund, layer, payer, share) for payer, share in shares.items() if share])
        left[fund] -= sum(shares.values())

    def spread(layer: Layer, amount: int) -> None:
        for fund, share in capped_pro_rata(amount, left, left).items():
            draw(fund, layer, {defaulter: share})

    spread(Layer.DEFAULTER, resources)
    spare = sum([fund.guarantee for fund in funds.values()])
    for fund in sorted(losses):
        own = min(left[fund], funds[fund].guarantee)
        draw(fund, Layer.GUARANTEE, {defaulter: own})
        spare -= own
    spread(Layer.GUARANTEE, spare)

    for fund in sorted(losses):
        for layer, weights, caps in _mutual_layers(funds[fund]):
            draw(fund, layer, capped_pro_rata(left[fund], weights, caps))
    return draws


def _mutual_layers(fund: DefaultResources) -> list[tuple[Layer, dict[str, int], dict[str, int]]]:
    """Each with the weights by which its payers share, and the most that each pays."""
    survivors = fund.survivors
    required = {name: firm.required for name, firm in survivors.items()}
    deposits = {name: firm.deposit for name, firm in survivors.items()}
    gains = {name: firm.gain for name, firm in survivors.items()}
    others = {name: firm.required for name, firm in survivors.items() if not firm.is_winner}
    winners = {name: firm.required for name, firm in survivors.items() if firm.is_winner}
    charges = {name: firm.first_charge for name, firm in survivors.items()}
    return [
        (Layer.THIRD_PARTY, {"": 1}, {"": fund.third_party}),
        (Layer.RESERVE, {"": 1}, {"": fund.reserve}),
        (Layer.SURVIVORS, others, deposits),
        (Layer.WINNERS, winners, deposits),
        (Layer.FIRST_CHARGE, required, charges),
        (Layer.SECOND_CHARGE, gains, gains),
    ]
