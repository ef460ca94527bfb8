"""What must outlast the process about each session: who is shut out, and whose orders rely on a
connection."""

from typing import Final, final

from gateway.journal.records import Disablement, SessionState


@final
class SessionFlags:
    def __init__(self, states: dict[str, SessionState]) -> None:
        self.disabled: Final[dict[str, Disablement]] = {}
        # Logged on with cancel on disconnect. At a start, those whose link died with the process.
        self.armed: Final[set[str]] = set()
        for comp_id, state in states.items():
            self.follow(comp_id, state)

    def follow(self, comp_id: str, state: SessionState) -> None:
        """Take in what `record` once wrote."""
        if state.disabled is None:
            self.disabled.pop(comp_id, None)
        else:
            self.disabled[comp_id] = state.disabled
        if state.is_armed:
            self.armed.add(comp_id)
        else:
            self.armed.discard(comp_id)

    def disarm(self, comp_id: str) -> bool:
        """Says whether it was armed."""
        was_armed = comp_id in self.armed
        self.armed.discard(comp_id)
        return was_armed

    def record(self, comp_id: str, state: SessionState) -> None:
        state.is_armed = comp_id in self.armed
        state.disabled = self.disabled.get(comp_id)
