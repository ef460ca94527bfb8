"""Each participant's qualifications and clearing, checked against the rulebook's markets."""

from collections.abc import Collection, Mapping, Sequence

from gateway.config.tables import EVERY_MARKET, ParticipantConfig
from gateway.parsing.fields import narrow, suggest
from gateway.parsing.toml_file import key_path, shown
from matching.model.reference_data import Participant, ParticipantType
from matching.rulebook.local_time import clock_text
from matching.rulebook.model import Rulebook


class Admissions:
    """Spells names as the rulebook does, adding to `faults` as it goes."""

    def __init__(self, rulebook: Rulebook, faults: list[str]) -> None:
        self._faults = faults
        self._pay_s = rulebook.clearing.pay_s
        self._products = products = rulebook.products
        self._markets = list(dict.fromkeys(product.market for product in products))
        underlyings = [product.underlying for product in products]
        codes = [product.code for product in products]
        self._qualifications = list(dict.fromkeys(self._markets + underlyings + codes))

    def read(self, index: int, table: ParticipantConfig) -> Participant:
        def spell(
            key: str, names: Collection[str] | None, known: list[str]
        ) -> tuple[str, ...] | None:
            where = key_path("participant", index, key)
            return (
                None
                if names is None
                else tuple(spell_name(where, at, known, self._faults) for at in names)
            )

        clears = spell("clears", table.clears, self._markets)
        named = {name: firm for name, firm in table.clearer.items() if name != EVERY_MARKET}
        markets = spell("clearer", named, self._markets) or ()
        clearers = dict(zip(markets, named.values(), strict=True))
        if len(clearers) < len(named):
            self._fault(index, "clearer", "names a market twice, in different spellings; keep one")
        if EVERY_MARKET in table.clearer:
            rest = [market for market in self._markets if market not in (clears or ())]
            clearers = dict.fromkeys(rest, table.clearer[EVERY_MARKET]) | clearers

        if both := [market for market in clears or () if market in clearers]:
            self._fault(index, "clears", f"it also has a clearer in {both[0]}; keep one of them")
        if table.type.is_remote() and clears:
            self._fault(index, "clears", "a remote participant cannot clear; give it a clearer")
        if table.offers_dma and table.type is not ParticipantType.BROKER:
            self._fault(index, "offers_dma", 'is only for type = "broker"; remove it')
        if table.pledged and table.type is not ParticipantType.REMOTE_BROKER:
            self._fault(index, "pledged", 'is only for type = "remote-broker"; remove it')
        return Participant(
            table.id,
            table.type,
            qualifications=spell("qualifications", table.qualifications, self._qualifications),
            clearers=clearers,
            clears=() if table.type.is_remote() and clearers else clears,
            deposits=spell("deposit", table.deposit, self._markets),
            offers_dma=table.offers_dma is not False,
            pledged=table.pledged,
            name=table.name,
            clears_for_others=table.clears_for_others,
            payments=table.payments,
            pays_by_account=table.pays_by_account,
            clients_pay_s=self._clients_pay_s(index, table),
        )

    def check_clearers(
        self, listed: Sequence[Participant], everyone: Mapping[str, Participant]
    ) -> None:
        for index, participant in enumerate(listed):
            traded = [at.market for at in self._products if participant.is_qualified(at)]
            advice: dict[str, str] = {}  # One for each clearer, however many its markets.
            for market, name in participant.clearers.items():
                clearer = everyone.get(name)
                if clearer is None:
                    advice[name] = f"no [[participant]] has this id; {suggest(name, everyone)}"
                elif name == participant.id:
                    advice[name] = "is the participant itself; list those markets in clears"
                elif clearer.type.is_remote():
                    advice[name] = "is a remote participant, which cannot clear; choose another"
                elif market in traded and not clearer.clears_in(market):
                    advice[name] = (
                        f"has no clearing status in {market or 'the market'}; choose another, "
                        "or give clearers by market"
                    )
                elif market in traded and not clearer.clears_for_others:
                    advice[name] = (
                        "may not clear for others; choose another, "
                        "or set its clears_for_others = true"
                    )
            where = key_path("participant", index, "clearer")
            self._faults.extend(f"{where} = {shown(name)}: {text}" for name, text in advice.items())

    def _clients_pay_s(self, index: int, table: ParticipantConfig) -> int | None:
        at = table.clients_pay_by
        if at is None:
            return None
        at_s = at.hour * 3600 + at.minute * 60 + at.second
        if not table.clears_for_others or table.type.is_remote() or table.clears == ():
            self._fault(
                index, "clients_pay_by", "is only for a firm that clears for others; remove it"
            )
        elif at_s > self._pay_s:
            limit = clock_text(self._pay_s)
            advice = f"comes after the rulebook's clearing.pay_by, {limit}; set it no later"
            self._fault(index, "clients_pay_by", advice)
        return at_s

    def _fault(self, index: int, key: str, advice: str) -> None:
        self._faults.append(f"{key_path('participant', index, key)}: {advice}")


def spell_name(where: str, typed: str, known: list[str], faults: list[str]) -> str:
    """As the rulebook does. A name that it lacks is added to `faults`."""
    named = [name for name in known if name]
    for name in [typed] if typed in named else named:
        if folded(name) == folded(typed):
            return name
    faults.append(
        f"{where} = {shown(typed)}: the rulebook has no such name; {suggest(typed, named)}"
    )
    return typed


def folded(name: str) -> str:
    return narrow(name).casefold().replace("_", "-").replace(" ", "-")
