"""Checks that the accounts agree on who their holders are."""

from collections.abc import Collection, Iterator, Sequence

from gateway.config.tables import IntermediaryConfig
from gateway.parsing.fields import suggest
from gateway.parsing.toml_file import key_path, shown
from matching.model.reference_data import Account, AccountKind
from matching.query import COMMERCIAL, FUND, GENERAL, PARTICIPANT, holder_id
from matching.rulebook.model import Rulebook


def holder_faults(
    accounts: Sequence[Account],
    participants: Collection[str],
    intermediaries: Sequence[IntermediaryConfig],
    rulebook: Rulebook,
) -> Iterator[str]:
    for index, intermediary in enumerate(intermediaries):
        if intermediary.id in participants:
            where = key_path("intermediary", index, "id")
            yield f"{where} = {shown(intermediary.id)}: a participant has that id; choose another"

    firms = dict.fromkeys(each.id for each in intermediaries)
    categories = _categories(rulebook)
    for_customers = [each for each in categories if each != PARTICIPANT]
    first_of: dict[str, Account] = {}
    for index, account in enumerate(accounts):
        advice: dict[str, str] = {}
        if account.intermediary is not None and account.intermediary not in firms:
            nearest = suggest(account.intermediary, firms)
            advice["intermediary"] = f"no [[intermediary]] has this id; {nearest}"
        if account.kind is AccountKind.HOUSE:
            own = 'a house account is its participant\'s own; add kind = "customer", or remove this'
            if account.holder not in (None, account.participant):
                advice["holder"] = own
            if account.intermediary is not None:
                advice["intermediary"] = own
        holder = holder_id(account, account.id in participants or account.id in firms)
        if account.category == PARTICIPANT and account.kind is not AccountKind.HOUSE:
            advice["category"] = (
                "is for participants' own positions; give a customer's category, "
                "or, if they are a participant's, name it as the holder"
            )
        elif categories and account.category not in categories:
            nearest = suggest(account.category, for_customers)
            advice["category"] = f"the rulebook has no position limits for it; {nearest}"
        elif holder not in participants and holder not in firms:
            first = first_of.setdefault(holder, account)
            if first.category != account.category:
                advice["category"] = (
                    f"holder {holder} is {shown(first.category)} in account {first.id}; "
                    "give all its accounts one category"
                )
        for key, text in advice.items():
            yield f"{key_path('account', index, key)} = {shown(getattr(account, key))}: {text}"


def _categories(rulebook: Rulebook) -> list[str]:
    """Those that an account may have. It is empty if no limit depends on them."""
    named = [
        limit.category
        for product in rulebook.products
        for rules in product.position_rules
        for limit in rules.limits
    ]
    return list(dict.fromkeys([GENERAL, COMMERCIAL, FUND, *named])) if named else []
