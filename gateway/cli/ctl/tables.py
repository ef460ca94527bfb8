"""Any JSON answer, laid out for people. Nothing in it can steer a terminal or forge a row."""

from typing import Any

from rich.cells import cell_len

from gateway.system.printable import printable


def lay_out(answer: Any) -> list[str]:
    if isinstance(answer, dict):
        nested = {key: value for key, value in answer.items() if _has_rows(value)}
        facts = [[printable(key), _cell(answer[key])] for key in answer if key not in nested]
        lines = aligned(facts)
        for key, value in nested.items():
            lines += ["", printable(key), *(f"  {line}".rstrip() for line in lay_out(value))]
        return lines if facts else lines[1:]
    if _has_rows(answer):
        columns = list(dict.fromkeys(key for row in answer for key in row))
        rows = [[_cell(row.get(column)) for column in columns] for row in answer]
        return aligned([list(map(printable, columns)), *rows])
    return ["(none)" if answer == [] else _cell(answer)]


def _has_rows(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_has_rows, value.values()))
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        given = [(key, inner) for key, inner in value.items() if inner not in (None, [])]
        return " ".join(f"{printable(key)}={_cell(inner)}" for key, inner in given) or "-"
    if isinstance(value, list):
        return ", ".join(map(_cell, value)) or "-"
    return "-" if value in (None, "") else printable(str(value))


def aligned(rows: list[list[str]]) -> list[str]:
    """Padded here, because rich would cut a long cell short to fit a terminal or a pipe."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
