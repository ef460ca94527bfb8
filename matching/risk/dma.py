"""The DMA sessions: the controls in force on each, and the kill switches that are on."""

from typing import Any, Final, final

from matching.charter import MAX_DISTANCE, MAX_LOTS, MAX_VALUE, POSITION_LIMIT, Charter, Trader
from matching.clearing.positions import Portfolio
from matching.member_measures import ChangeDmaControls, DmaMeasure, KillDma, ReleaseDma
from matching.refusals import Reason, Refusal
from matching.risk.dma_controls import Controls
from matching.rulebook.ticks import split_decimal


@final
class Dma:
    def __init__(self) -> None:
        self.traders: dict[str, Trader] = {}
        self.controls: dict[str, Controls] = {}  # By session, for each of the traders.
        self.multipliers: dict[str, str] = {}  # By product.
        self.kills: Final[list[KillDma]] = []  # Each names its participant.
        # What measures have set, or removed, in place of the charter's: by session, then control.
        self._changes: dict[str, dict[str, str | None]] = {}
        self._portfolios: dict[str, Portfolio] = {}

    def adopt(self, charter: Charter, portfolios: dict[str, Portfolio]) -> None:
        earlier = self.traders
        self.traders = {at.id: at for at in charter.traders if at.dma_accounts is not None}
        self.multipliers = {at.code: at.multiplier for at in charter.rulebook.products}
        self._portfolios = portfolios
        kept: dict[str, dict[str, str | None]] = {}
        for name, changes in self._changes.items():
            if name in self.traders:
                before, after = earlier[name].dma_controls, self.traders[name].dma_controls
                kept[name] = {at: changes[at] for at in changes if before.get(at) == after.get(at)}
        self._changes = kept
        self._review()

    def conflict(self, charter: Charter) -> str | None:
        """A control that this charter and a measure have both changed, and differently."""
        for trader in charter.traders:
            if trader.id not in self._changes or trader.dma_accounts is None:
                continue
            before = self.traders[trader.id].dma_controls
            for control, changed in self._changes[trader.id].items():
                proposed = trader.dma_controls.get(control)
                if proposed not in (before.get(control), changed):
                    return (
                        f"{control} of session {trader.id} has become {proposed or 'none'} in the "
                        f"file, but {changed or 'none'} through the admin API"
                    )
        return None

    def kill_on(self, session: str) -> KillDma | None:
        trader = self.traders.get(session)
        if trader is not None:
            for kill in self.kills:
                if kill.participant == trader.participant and kill.session in (None, session):
                    return kill
        return None

    def check_alive(self, session: str) -> Refusal | None:
        kill = self.kill_on(session)
        if kill is None:
            return None
        return Refusal(Reason.DMA_LIMIT, f"DMA kill switch is on for {reach_of(kill)}")

    def broker_of(self, measure: KillDma | ReleaseDma) -> str | None:
        trader = self.traders.get(measure.session or "")
        return measure.participant or (None if trader is None else trader.participant)

    def take(self, measure: DmaMeasure) -> str | None:
        """Put a measure in force, or change nothing and say why."""
        if isinstance(measure, ChangeDmaControls):
            return self._change(measure)
        if isinstance(measure, KillDma):
            return self._kill(measure)
        assert isinstance(measure, ReleaseDma)
        return self._release(measure)

    def export(self) -> list[Any]:
        kills = [[kill.participant, kill.session, kill.by_broker] for kill in self.kills]
        return [kills, {name: dict(changes) for name, changes in self._changes.items()}]

    def restore(self, state: Any) -> None:
        self.kills[:] = [KillDma(row[0], row[1], row[2]) for row in state[0]]
        self._changes = {name: dict(changes) for name, changes in state[1].items()}
        self._review()

    def _kill(self, measure: KillDma) -> str | None:
        kill = KillDma(self.broker_of(measure), measure.session, measure.by_broker)
        objection = self._check_reach(kill.participant, kill.session)
        if objection is not None:
            return objection
        if kill in self.kills:
            return f"the kill switch is on already for {reach_of(kill)}"
        self.kills.append(kill)
        return None

    def _release(self, measure: ReleaseDma) -> str | None:
        broker, session = self.broker_of(measure), measure.session
        own = [kill for kill in self.kills if broker in (None, kill.participant)]
        within = [kill for kill in own if session in (None, kill.session)]
        objection = None if within else self._check_reach(broker, session)
        if objection is not None:
            return objection
        # A release that would leave what it names blocked is refused, lest it be believed.
        for kill in own:
            if kill.session is None and session is not None:
                return f"the kill switch is on for {reach_of(kill)}; release that instead"
        if measure.by_broker and not all(kill.by_broker for kill in within):
            return "the exchange's operator has set a kill switch there, and alone can release it"
        if not within:
            return f"no kill switch is on for {reach_of(measure)}"
        self.kills[:] = [kill for kill in self.kills if kill not in within]
        return None

    def _check_reach(self, broker: str | None, session: str | None) -> str | None:
        for trader in self.traders.values():
            if trader.participant == broker and session in (None, trader.id):
                return None
        # Another firm's session reads as unknown, so that its existence is not given away.
        owner = "there is" if broker is None else f"participant {broker} has"
        return f"{owner} no DMA session {session or 'at all'}"

    def _change(self, measure: ChangeDmaControls) -> str | None:
        trader = self.traders.get(measure.session)
        if trader is None:
            return f"there is no DMA session {measure.session}"
        for control, limit in measure.controls.items():
            objection = self._check_control(control, limit)
            if objection is not None:
                return objection
        changes = self._changes.get(trader.id, {}) | measure.controls
        self._changes[trader.id] = {
            at: limit for at, limit in changes.items() if limit != trader.dma_controls.get(at)
        }
        self._review()
        return None

    def _check_control(self, control: str, limit: str | None) -> str | None:
        if control.startswith(POSITION_LIMIT):
            if control.removeprefix(POSITION_LIMIT) not in self.multipliers:
                return f"{control.removeprefix(POSITION_LIMIT)} is not a product"
        elif control not in (MAX_LOTS, MAX_VALUE, MAX_DISTANCE):
            return f"{control} is not a control"
        try:
            digits, _ = split_decimal("0" if limit is None else limit)
        except ValueError as error:
            return f"{control}: {error}"
        if digits < 0:
            return f"{control} of {limit} is below zero"
        if "." in (limit or "") and control not in (MAX_VALUE, MAX_DISTANCE):
            return f"{control} of {limit} is not a whole number of lots"
        return None

    def _review(self) -> None:
        self.controls = {}
        for name, trader in self.traders.items():
            terms = dict(trader.dma_controls)
            for control, limit in self._changes.get(name, {}).items():
                if limit is None:
                    terms.pop(control, None)
                else:
                    terms[control] = limit
            accounts = [at for at in trader.dma_accounts or () if at in self._portfolios]
            self.controls[name] = Controls(terms, [self._portfolios[at] for at in accounts])


def reach_of(switch: KillDma | ReleaseDma) -> str:
    if switch.session is None:
        return f"every DMA session of {switch.participant}"
    return f"session {switch.session}"
