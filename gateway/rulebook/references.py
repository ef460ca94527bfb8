"""Checks on a key that names another table or product."""

from collections.abc import Collection, Iterator

from gateway.parsing.fields import suggest
from gateway.parsing.toml_file import shown
from gateway.rulebook.schema.file import ProductTable


def unknown(key: str, name: str | None, known: Collection[str]) -> Iterator[str]:
    if name is not None and name not in known:
        yield f"{key} = {shown(name)}: is not defined in this file; {suggest(name, known)}"


def lists_months_of(standard: ProductTable, mini: ProductTable) -> bool:
    if standard.months is None or mini.months is None:
        return standard.months is mini.months
    return set(mini.months.cycle) <= set(standard.months.cycle) and mini.months.count * len(
        standard.months.cycle
    ) <= standard.months.count * len(mini.months.cycle)
