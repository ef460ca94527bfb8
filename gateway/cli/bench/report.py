"""What a measure found, and how that is printed: as tables or as JSON."""

import json
import operator
import os
import platform
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from gateway.cli.bench.folders import file_system
from gateway.cli.version import core_is_compiled

_RELATIONS = {">": operator.gt, "≥": operator.ge, "≤": operator.le, "<": operator.lt}


@dataclass(frozen=True)
class Target:
    """What zaraba aims for, mostly as a ratio within one run."""

    key: str
    title: str
    figure: float | None  # None if it needs the baseline, and there was none.
    relation: str
    bound: float

    @property
    def met(self) -> bool | None:
        return None if self.figure is None else _RELATIONS[self.relation](self.figure, self.bound)

    def row(self) -> tuple[str, ...]:
        figure = "no baseline" if self.figure is None else f"{self.figure:,.2f}"
        met = {True: "yes", False: "no", None: ""}[self.met]
        return self.title, figure, f"{self.relation} {self.bound:g}", met


@dataclass(frozen=True)
class Findings:
    figures: dict[str, object]  # For JSON. The tables and the summary say the same to a reader.
    tables: list[Table]
    summary: str
    targets: Sequence[Target] = ()


@dataclass(frozen=True)
class Machine:
    compiled_core: bool
    file_system: str | None  # The journals', if the measure writes any.
    system: str
    cores: int | None
    python: str

    def __str__(self) -> str:
        core = "compiled" if self.compiled_core else "interpreted; `make install` compiles it"
        disk = f", journal on {self.file_system}" if self.file_system else ""
        return (
            f"{self.system}, {self.cores} cores, Python {self.python}{disk}.\n"
            f"The matching core is {core}."
        )


def this_machine(journals: Path | None) -> Machine:
    return Machine(
        compiled_core=core_is_compiled(),
        file_system=file_system(journals) if journals else None,
        system=f"{platform.system()} {platform.machine()}",
        cores=os.cpu_count(),
        python=platform.python_version(),
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> Table:
    """The first column names each row, and the others hold figures."""
    made = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    made.add_column(headings[0])
    for heading in headings[1:]:
        made.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        made.add_row(*row)
    return made


def range_text(values: Sequence[float], form: str = ",.0f") -> str:
    return f"{min(values):{form}} to {max(values):{form}}" if values else ""


def rounds_text(rounds: int) -> str:
    return f"Median of {rounds} round{'s' * (rounds != 1)}"


def print_json(findings: Findings, machine: Machine) -> None:
    figures = findings.figures | asdict(machine)
    if findings.targets:
        figures["targets"] = [{**asdict(target), "met": target.met} for target in findings.targets]
    print(json.dumps(figures, indent=2))


def print_tables(findings: Findings, machine: Machine) -> None:
    console = Console(highlight=False, markup=False)
    console.print(*findings.tables)
    console.print(f"{findings.summary}\n{machine}", soft_wrap=True)
    if findings.targets:
        rows = map(Target.row, findings.targets)
        console.print(table(("", "figure", "target", "met"), rows, "\nTargets"))
