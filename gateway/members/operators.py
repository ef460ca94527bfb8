"""Operators, and everyone's tokens: who has which, and what the admin API can change of that."""

from collections.abc import Iterator
from typing import NamedTuple

from gateway.config.operators import SAME_NAME, folded_name
from gateway.config.tables import Limits, Rights
from gateway.journal.member_registry import MemberRegistry, registry_entry
from gateway.members.checks import title
from gateway.members.edits import Plan, change_between, revocations
from gateway.members.rows import IN_THE_FILE, OPERATOR, PARTICIPANT, RIGHTS, TOKEN
from matching.model.reference_data import MemberAmendment


class TokenHolder(NamedTuple):
    name: str
    rights: Rights


class TokenOwner(NamedTuple):
    caller: TokenHolder
    firm: str | None  # None for an operator.


def token_owners(registry: MemberRegistry) -> dict[str, TokenOwner]:
    """By the hashes of the tokens in force."""
    return {
        row[TOKEN]: TokenOwner(TokenHolder(name, Rights.READ_ONLY), name)
        for name, row in registry.in_force(PARTICIPANT).items()
        if TOKEN in row
    } | {
        row[TOKEN]: TokenOwner(TokenHolder(name, Rights(row[RIGHTS])), None)
        for name, row in registry.in_force(OPERATOR).items()
    }


def operators_faults(
    operators: dict[str, dict[str, str]], registry: MemberRegistry
) -> Iterator[str]:
    """Of these operators, beside the participants in force."""
    if not any(row[RIGHTS] == Rights.FULL for row in operators.values()):
        yield "no operator would have full rights; first give them to another"
    names: dict[str, str] = {}
    for name in operators:
        if (first := names.setdefault(folded_name(name), name)) != name:
            yield f"{title(OPERATOR, name)}: has the name of {title(OPERATOR, first)}, {SAME_NAME}"
    holders: dict[str, str] = {}
    for heading, rows in ((OPERATOR, operators), (PARTICIPANT, registry.in_force(PARTICIPANT))):
        for name in [name for name in rows if rows[name].get(TOKEN, IN_THE_FILE) != IN_THE_FILE]:
            own = title(heading, name)
            if (first := holders.setdefault(rows[name][TOKEN], own)) != own:
                yield f"{own}: has the same token as {first}; give each its own"


def plan_operator(
    registry: MemberRegistry, limits: Limits, name: str, row: dict[str, str] | None
) -> Plan:
    """A row of None removes the operator."""
    plan, old = Plan(MemberAmendment(), limits), registry.row(OPERATOR, name)
    if row != old:
        plan.entries = [registry_entry(OPERATOR, name, registry.filed_row(OPERATOR, name), row)]
        plan.changes = [change_between(OPERATOR, name, old, row)]
        plan.revoked = revocations(old, row)
    return plan
