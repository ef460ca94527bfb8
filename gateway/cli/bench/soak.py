"""A measure that follows one exchange for a long time, with no baseline to compare it with."""

import json
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from gateway.cli.bench.report import Machine
from gateway.cli.bench.sides import exchange_in
from zaraba import ExchangeProcess


@dataclass(frozen=True)
class Findings:
    figures: dict[str, object]  # For JSON. The rest says the same to a reader.
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    summary: str


Progress = Callable[[str], None]
Soak = Callable[[ExchangeProcess, Progress], Findings]


def run_soak(soak: Soak, folder: Path, progress: Progress, customers: int = 0) -> Findings:
    with (
        tempfile.TemporaryDirectory(dir=folder) as fresh,
        exchange_in(Path(fresh), customers=customers) as exchange,
    ):
        return soak(exchange, progress)


def as_json(findings: Findings, machine: Machine) -> str:
    return json.dumps({**findings.figures, **asdict(machine)}, indent=2)


def print_table(findings: Findings, machine: Machine) -> None:
    table = Table(findings.headings[0], box=box.SIMPLE_HEAD)
    for heading in findings.headings[1:]:
        table.add_column(heading, justify="right")
    for row in findings.rows:
        table.add_row(*row)
    console = Console(highlight=False, markup=False)
    console.print(table)
    console.print(f"{findings.summary}\n{machine}", soft_wrap=True)
