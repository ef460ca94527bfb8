"""Each participant's qualifications and clearing, checked against the rulebook's markets."""

from collections.abc import Iterable, Mapping, Sequence

from gateway.config.tables import EVERY_MARKET, ParticipantConfig
from gateway.parsing.fields import narrow, suggest
from gateway.parsing.toml_file import key_path, shown
from matching.model.reference_data import Participant, ParticipantType
from matching.rulebook.local_time import clock_text
from matching.rulebook.model import Rulebook


class ParticipantReader:
    """Resolves names to the rulebook's own, adding to `faults` as it goes."""

    def __init__(self, rulebook: Rulebook, faults: list[str]) -> None:
        self._faults = faults
        self._pay_s = rulebook.clearing.pay_s
        self._products = products = rulebook.products
        self._markets = list(dict.fromkeys(product.market for product in products))
        underlyings = [product.underlying for product in products]
        codes = [product.code for product in products]
        self._qualifications = list(dict.fromkeys(self._markets + underlyings + codes))

    def read(self, index: int, table: ParticipantConfig) -> Participant:
        clears = self._resolve(index, "clears", table.clears)
        named = {name: firm for name, firm in table.clearer.items() if name != EVERY_MARKET}
        markets = self._resolve(index, "clearer", named) or ()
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
        fields = table.as_fields(
            without=["clearer", "deposit", "clients_pay_by", "token"],
            qualifications=self._resolve(index, "qualifications", table.qualifications),
            clearers=clearers,
            clears=() if table.type.is_remote() and clearers else clears,
            deposits=self._resolve(index, "deposit", table.deposit),
            offers_dma=table.offers_dma is not False,
            clients_pay_s=self._clients_pay_s(index, table),
        )
        return Participant(**fields)

    def check_clearers(
        self, listed: Sequence[Participant], everyone: Mapping[str, Participant]
    ) -> None:
        for index, participant in enumerate(listed):
            traded = [
                product.market for product in filter(participant.is_qualified, self._products)
            ]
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

    def _resolve(self, index: int, key: str, names: Iterable[str] | None) -> tuple[str, ...] | None:
        if names is None:
            return None
        where = key_path("participant", index, key)
        known = self._qualifications if key == "qualifications" else self._markets
        return tuple(resolve_name(where, name, known, self._faults) for name in names)

    def _clients_pay_s(self, index: int, table: ParticipantConfig) -> int | None:
        deadline = table.clients_pay_by
        if deadline is None:
            return None
        deadline_s = deadline.hour * 3600 + deadline.minute * 60 + deadline.second
        if not table.clears_for_others or table.type.is_remote() or table.clears == ():
            advice = "is only for a firm that clears for others; remove it"
            self._fault(index, "clients_pay_by", advice)
        elif deadline_s > self._pay_s:
            limit = clock_text(self._pay_s)
            advice = f"comes after the rulebook's clearing.pay_by, {limit}; set it no later"
            self._fault(index, "clients_pay_by", advice)
        return deadline_s

    def _fault(self, index: int, key: str, advice: str) -> None:
        self._faults.append(f"{key_path('participant', index, key)}: {advice}")


def resolve_name(where: str, typed: str, known: list[str], faults: list[str]) -> str:
    """The rulebook's own form of it. A name that it lacks is added to `faults`."""
    named = [name for name in known if name]
    for name in [typed] if typed in named else named:
        if folded(name) == folded(typed):
            return name
    advice = f"the rulebook has no such name; {suggest(typed, named)}"
    faults.append(f"{where} = {shown(typed)}: {advice}")
    return typed


def folded(name: str) -> str:
    return narrow(name).casefold().replace("_", "-").replace(" ", "-")
