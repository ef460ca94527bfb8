"""The DMA sessions, and the kill switches that are on."""

from collections.abc import Iterable
from typing import Any, Final, final

from matching.base.rejects import Reject, RejectReason
from matching.model.member_actions import DmaAction, KillDma, ReleaseDma
from matching.model.reference_data import ReferenceData, Trader


@final
class Dma:
    def __init__(self) -> None:
        self.traders: dict[str, Trader] = {}
        self._accounts: set[str] = set()
        self.kills: Final[list[KillDma]] = []  # Each names its participant.

    def adopt(self, reference_data: ReferenceData) -> None:
        traders = reference_data.traders
        self.traders = {trader.id: trader for trader in traders if trader.dma_accounts is not None}
        self._accounts = {name for trader in traders for name in trader.dma_accounts or ()}

    def registers_any(self, accounts: Iterable[str]) -> bool:
        return not self._accounts.isdisjoint(accounts)

    def kill_on(self, session: str) -> KillDma | None:
        trader = self.traders.get(session)
        if trader is not None:
            for kill in self.kills:
                if kill.participant == trader.participant and kill.session in (None, session):
                    return kill
        return None

    def check_alive(self, session: str) -> None:
        kill = self.kill_on(session)
        if kill is not None:
            raise Reject(f"DMA kill switch is on for {reach_of(kill)}", RejectReason.DMA_LIMIT)

    def broker_of(self, action: DmaAction) -> str | None:
        trader = self.traders.get(action.session or "")
        return action.participant or (None if trader is None else trader.participant)

    def export(self) -> list[Any]:
        return [[kill.participant, kill.session, kill.by_broker] for kill in self.kills]

    def restore(self, state: Any) -> None:
        self.kills[:] = [KillDma(*row) for row in state]

    def kill(self, action: KillDma) -> None:
        kill = KillDma(self.broker_of(action), action.session, action.by_broker)
        self._check_reach(kill.participant, kill.session)
        if kill in self.kills:
            raise Reject(f"the kill switch is on already for {reach_of(kill)}")
        self.kills.append(kill)

    def release(self, action: ReleaseDma) -> None:
        broker, session = self.broker_of(action), action.session
        own = [kill for kill in self.kills if broker in (None, kill.participant)]
        within = [kill for kill in own if session in (None, kill.session)]
        if not within:
            self._check_reach(broker, session)
        # A release that would leave what it names blocked is refused, lest it be believed.
        for kill in own:
            if kill.session is None and session is not None:
                raise Reject(f"the kill switch is on for {reach_of(kill)}; release that instead")
        if action.by_broker and not all(kill.by_broker for kill in within):
            text = "the exchange's operator has set a kill switch there, and alone can release it"
            raise Reject(text)
        if not within:
            raise Reject(f"no kill switch is on for {reach_of(action)}")
        self.kills[:] = [kill for kill in self.kills if kill not in within]

    def _check_reach(self, broker: str | None, session: str | None) -> None:
        for trader in self.traders.values():
            if trader.participant == broker and session in (None, trader.id):
                return
        # Another firm's session reads as unknown, so that its existence is not given away.
        owner = "there is" if broker is None else f"participant {broker} has"
        raise Reject(f"{owner} no DMA session {session or 'at all'}")


def reach_of(switch: DmaAction) -> str:
    if switch.session is None:
        return f"every DMA session of {switch.participant}"
    return f"session {switch.session}"
