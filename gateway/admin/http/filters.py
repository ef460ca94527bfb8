"""Which rows a request gets: those that its filters name, of those that its token may see."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from inspect import Parameter, Signature
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query
from pydantic import BeforeValidator

from gateway.admin.http.access import FIRM
from gateway.admin.http.admin_gateway import Admin, AdminGateway
from gateway.admin.http.fields import Name
from gateway.exchange.exchange import Exchange

# Each filter, with the route that lists what it may name.
LISTED_AT = {
    "participant": "participants",
    "account": "accounts",
    "session": "sessions",
    "holder": "holders",
    "owner": "holders",
    "symbol": "contracts",
    "product": "contracts",
    "market": "contracts",
    "fund": "funds",
}
CONTRACT = ("symbol", "product", "market")
PUBLIC_NAMES = (*CONTRACT, "fund")

Names = str | Collection[str] | None
Refusal = tuple[int, str]


@dataclass(frozen=True)
class Filters:
    given: Mapping[str, str] = field(default_factory=dict)
    firm: str | None = None  # The participant whose token it is. None for an operator.
    markets: Mapping[str, str] = field(default_factory=dict)  # By product, the longest code first.
    unknown: Refusal | None = None  # Of a name that is not in force, though past rows may have it.

    def keeps(self, participant: Names, *, clearer: Names = None, **names: Names) -> bool:
        """Whether a firm's row is wanted. Its `clearer` may see it too."""
        if not (self.firm is None or _has(participant, self.firm) or _has(clearer, self.firm)):
            return False
        return self.keeps_public(participant=participant, **names)

    def keeps_public(self, **names: Names) -> bool:
        """Whether a row that anyone may see is wanted. A symbol gives its product and market."""
        if "product" in self.given or "market" in self.given:
            code = self._product_of(names.get("symbol") or names.get("product"))
            names |= {"product": code, "market": self.markets.get(code)}
        return all(_has(names.get(key), name) for key, name in self.given.items())

    def only(self, *keys: str) -> "Filters":
        return replace(self, given={key: self.given[key] for key in keys if key in self.given})

    def require_known(self) -> None:
        """For when no row has been found."""
        if self.unknown is not None:
            raise HTTPException(*self.unknown)

    def _product_of(self, symbol: Names) -> str:
        return next((code for code in self.markets if f"{symbol}-".startswith(f"{code}-")), "")


def filtered_by(
    *keys: str, with_clients: bool = False, of_past: bool = False, ignores_blanks: bool = False
) -> Any:
    """The dependency that gives a route its `Filters`, with these keys as query parameters.

    `with_clients`: a clearer's token sees these rows of the firms that it clears for.
    `of_past`: the rows may name what has gone, so the route calls `require_known` if it finds none.
    """

    async def read(admin: AdminGateway, **values: str | None) -> Filters:
        given = {key: name for key, name in values.items() if name is not None}
        if of_past and "participant" in given:
            await require_own(admin, "participant", given["participant"], with_clients=with_clients)
        filters = await filters_of(admin, given, with_clients=with_clients)
        if not of_past:
            filters.require_known()
        return filters

    blanks = [BeforeValidator(lambda text: text or None)] if ignores_blanks else []
    parameters = [Parameter("admin", Parameter.KEYWORD_ONLY, annotation=Admin)]
    for key in keys:
        query = Query(description=f"Only this {key}'s.")
        kind: Any = Annotated[Name | None, *blanks, query]
        parameters.append(Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=kind))
    vars(read)["__signature__"] = Signature(parameters)
    return Depends(read)


async def filters_of(
    admin: AdminGateway, given: Mapping[str, str], *, with_clients: bool = False
) -> Filters:
    firm = FIRM.get()
    if not given:
        return Filters(firm=firm)

    def resolve(exchange: Exchange) -> Filters:
        products = exchange.venue.house.products
        markets = {code: products[code].market for code in sorted(products, key=len, reverse=True)}
        refusals = (_refusal(exchange, *each, firm, with_clients) for each in given.items())
        return Filters(given, firm, markets, next(filter(None, refusals), None))

    return await admin.ask(resolve)


async def require_own(
    admin: AdminGateway, key: str, name: str, *, with_clients: bool = False
) -> None:
    """A participant's token may give only a name that is its own now."""
    if FIRM.get() is not None:
        (await filters_of(admin, {key: name}, with_clients=with_clients)).require_known()


def _refusal(
    exchange: Exchange, key: str, name: str, firm: str | None, with_clients: bool
) -> Refusal | None:
    if firm is not None and key not in PUBLIC_NAMES:
        # One answer for another's name and for nobody's.
        owner = exchange.venue.house.participants.get(_owner_of(exchange, key, name) or "")
        if owner and (owner.id == firm or (with_clients and firm in owner.clearers.values())):
            return None
        return 403, f"{key}: is not one that the token of {firm} can read here; give one of its own"
    if _exists(exchange, key, name):
        return None
    cause = f"there is no {key} {name}"
    if key == "symbol":
        cause = exchange.venue.reference_data.why_unlisted(name)
    return 404, f"{cause}; see /api/v1/{LISTED_AT[key]}"


def _owner_of(exchange: Exchange, key: str, name: str) -> str | None:
    if key == "account" and name in exchange.venue.house.accounts:
        return exchange.venue.house.firm_of(name)
    if key == "session" and name in exchange.acceptor.sessions:
        return exchange.acceptor.sessions[name].participant
    return name if key == "participant" else None


def _exists(exchange: Exchange, key: str, name: str) -> bool:
    venue, house = exchange.venue, exchange.venue.house
    if key == "symbol":
        return name in venue.books or venue.schedule.any_contract(name) is not None
    if key == "market":
        return any(product.market == name for product in house.products.values())
    if key == "holder":
        return venue.compliance.context.holders.find(name) is not None
    if key == "owner":
        return _exists(exchange, "holder", name) or _exists(exchange, "account", name)
    if key == "session":
        return name in exchange.acceptor.sessions or name in exchange.journal.history.sessions
    known: dict[str, Collection[str]] = {
        "participant": house.participants,
        "account": house.accounts,
        "product": house.products,
        "fund": house.funds(),
    }
    return name in known[key]


def _has(names: Names, name: str) -> bool:
    return names == name if names is None or isinstance(names, str) else name in names


OfContracts = Annotated[Filters, filtered_by(*CONTRACT)]
OfParticipant = Annotated[Filters, filtered_by("participant")]
OfSessions = Annotated[Filters, filtered_by("participant", "session")]
