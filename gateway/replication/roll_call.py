"""Asking every running node for its name, and why it could not take over."""

import secrets

import structlog

from gateway.replication.jetstream import JetStream

# No name has it, so a node of 0.1.0 takes a roll call for another's switchover, and keeps silent.
MARK = "\0"

log = structlog.get_logger()


class RollCall:
    def __init__(self, stream: JetStream, node: str) -> None:
        self._stream = stream
        self._node = node
        self._call = f"{MARK}{secrets.token_hex(8)}{MARK}{node}"

    async def take(self) -> list[tuple[str, str]]:
        """Each other node, and why it is not fit. That is empty if it is."""
        replies = [reply.partition(MARK) for reply in await self._stream.call_all(self._call)]
        for node, _, _ in replies:
            self._check_name(node)
        return sorted((node, why_unfit) for node, _, why_unfit in replies)

    def answer(self, call: str, why_unfit: str) -> str | None:
        if call == self._call:
            return None
        self._check_name(call.rpartition(MARK)[2])
        return f"{self._node}{MARK}{why_unfit}"

    def _check_name(self, other: str) -> None:
        if other == self._node:
            advice = "another running node has it too; give each its own journal.node"
            log.error("node_name_in_use", node=other, advice=advice)
