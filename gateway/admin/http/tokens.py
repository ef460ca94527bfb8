"""Whose token a request carries."""

import hmac
from collections.abc import Callable
from hashlib import sha256
from typing import NamedTuple

from starlette.datastructures import Headers
from starlette.types import Scope

from gateway.config.tables import OperatorConfig, Rights
from gateway.exchange.exchange import Exchange
from gateway.members.rows import PARTICIPANT, TOKEN


class TokenOwner(NamedTuple):
    caller: OperatorConfig
    firm: str | None  # None for an operator.


class Tokens:
    """Those of the file as it was at the start."""

    def __init__(self, exchange: Callable[[], Exchange]) -> None:
        self._exchange = exchange
        config = exchange().config
        owners = [TokenOwner(operator, None) for operator in config.operators]
        for firm in config.file.participant:
            if firm.token is not None:
                caller = OperatorConfig(name=firm.id, token=firm.token, rights=Rights.READ_ONLY)
                owners.append(TokenOwner(caller, firm.id))
        self._owners = [
            (sha256(owner.caller.token.get_secret_value().encode()).digest(), owner)
            for owner in owners
        ]

    def owner_of(self, scope: Scope) -> TokenOwner | None:
        scheme, _, offered = Headers(scope=scope).get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        # Digests are of one length, so the comparison does not give away the token's.
        digest = sha256(offered.strip().encode("latin-1")).digest()
        owners = [owner for known, owner in self._owners if hmac.compare_digest(digest, known)]
        return owners[0] if owners and self._is_in_force(owners[0].firm) else None

    def _is_in_force(self, firm: str | None) -> bool:
        """A participant's token goes with it, and does not pass to a later one of that id."""
        return firm is None or TOKEN in (self._exchange().registry.row(PARTICIPANT, firm) or {})
