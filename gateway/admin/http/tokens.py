"""Whose token a request carries."""

import asyncio
from collections.abc import Callable

from starlette.datastructures import Headers
from starlette.types import Scope

from gateway.config.exposure import token_fault
from gateway.exchange.exchange import Exchange
from gateway.members import secrets
from gateway.members.operators import TokenOwner


class Tokens:
    """Those in force, which need not be those of this node's file."""

    def __init__(self, exchange: Callable[[], Exchange]) -> None:
        self._exchange = exchange
        self._hashing = asyncio.Lock()

    def owner_of(self, scope: Scope) -> TokenOwner | None:
        """Only salted hashes are compared, so the time taken says nothing of any token."""
        exchange, token = self._exchange(), self._offered(scope)
        stored = token and secrets.known_token_hash(token, secrets.salt_of(exchange.registry))
        return exchange.token_owners.get(stored or "")

    async def identify(self, scope: Scope) -> TokenOwner | None:
        """A request passes this first. It hashes off the loop, if that could find an owner."""
        if self._needs_hashing(scope):
            async with self._hashing:
                if self._needs_hashing(scope):
                    token, salt = self._offered(scope), secrets.salt_of(self._exchange().registry)
                    stored = await asyncio.to_thread(secrets.slow_token_hash, token, salt)
                    if stored in self._exchange().token_owners:
                        secrets.remember_token(token, salt, stored)
        return self.owner_of(scope)

    def in_force(self) -> frozenset[str]:
        """Their hashes."""
        return frozenset(self._exchange().token_owners)

    def _needs_hashing(self, scope: Scope) -> bool:
        exchange, token = self._exchange(), self._offered(scope)
        return (
            bool(token)
            and secrets.known_token_hash(token, secrets.salt_of(exchange.registry)) is None
            and secrets.has_unseen_tokens(set(exchange.token_owners))
        )

    def _offered(self, scope: Scope) -> str:
        scheme, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
        # A node on loopback may have put a token in force that is too short for this one's port.
        is_short = token_fault(token.strip(), self._exchange().config.admin) is not None
        return "" if is_short or scheme.lower() != "bearer" else token.strip()
