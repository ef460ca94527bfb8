"""Whose each entry is. A CompID may pass from one firm to another, and its past does not."""

from gateway.audit.blocks import BlockFilter, Blocks, block_of
from gateway.audit.entries import Entry, EntryKind
from gateway.fix.acceptor import DISABLED
from gateway.fix.wire.message import LOGOUT
from gateway.journal.packing import pack, unpack
from gateway.journal.records import Turn
from gateway.members.rows import SESSION


class Owners:
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks

    def of_sessions(self, position: int, turn: Turn, entries: list[Entry]) -> dict[str | None, str]:
        """The firm behind each session that these entries of the turn name."""
        named = {entry.session for entry in entries}
        owners: dict[str | None, str] = {
            session: state.participant for session, state in turn.sessions.items()
        }
        for change in turn.registry:
            # The turn's messages came before the change, and its record has the owner after it.
            if change.heading == SESSION and change.id in named:
                owners[change.id] = self._before(position, change.id)
        return owners

    def _before(self, position: int, session: str) -> str:
        block_filter = BlockFilter().needing(pack(session))
        for block in range(block_of(position), block_of(self._blocks.start) - 1, -1):
            for start, payload in reversed(self._blocks.records(block, block_filter)):
                if start < position and (state := unpack(payload, Turn).sessions.get(session)):
                    return state.participant
        return ""


def of_firm(block_filter: BlockFilter, firm: str) -> BlockFilter:
    """A record names the owner of each of its sessions, unless it changes that."""
    return block_filter.needing(pack(firm), pack(SESSION))


def drop_operators_reason(entry: Entry) -> None:
    is_logout = (entry.kind, entry.name) == (EntryKind.NOTICE, LOGOUT)
    if is_logout and DISABLED in (text := entry.fields.get(58, "")):
        entry.fields[58] = text[: text.index(DISABLED) + len(DISABLED)]
        entry.pairs = [(tag, entry.fields[58] if tag == 58 else cell) for tag, cell in entry.pairs]
