"""A run's throughput and latency, drawn on one page that needs no network."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from gateway.cli.bench.paced import PERCENTILES
from gateway.cli.bench.report import Machine
from gateway.cli.bench.rounds import Group, Series
from gateway.cli.bench.speed import COMPARISONS, RATE, TIME
from gateway.system.errors import UsageError

_OURS, _THEIRS, _ROUND = "#6fa3d8", "#c4c8cc", "#22303c"

Trace = dict[str, Any]


def require_writable(page: Path) -> None:
    """Checked first, since a run takes minutes."""
    place = page if os.access(page, os.F_OK) else page.parent
    if not (os.access(place, os.W_OK) and page.parent.is_dir()) or page.is_dir():
        raise UsageError(f"--plot {page}: cannot write there; name a file in a writable folder")


def write_plots(page: Path, results: dict[str, Group], machine: Machine) -> None:
    from plotly.subplots import make_subplots  # type: ignore[import-untyped]

    loads, titles = results["loads"], {name: title for name, (title, _, _) in COMPARISONS.items()}
    acks = [*results["ack_latency"].values(), loads["fdatasync"]]
    loaded = [series for series in loads.values() if series.unit == RATE]
    panels = [
        (titles["throughput"], RATE, _bars(results["throughput"].values())),
        ("Throughput of zaraba under other loads", RATE, _bars(loaded)),
        (titles["ack_latency"], TIME, _bars(acks)),
        ("Ack latency at half the top rate, across a snapshot", TIME, _percentiles(loads["paced"])),
    ]
    figure = make_subplots(2, 2, subplot_titles=[title for title, _, _ in panels])
    for number, (_, unit, traces) in enumerate(panels):
        row, column = number // 2 + 1, number % 2 + 1
        figure.add_traces(traces, rows=row, cols=column)
        figure.update_yaxes(title_text=unit, row=row, col=column)
    figure.update_yaxes(type="log", row=2, col=2)
    figure.update_xaxes(type="category")
    subtitle = str(machine).replace("\n", " ")
    figure.update_layout(
        title=f"zaraba bench: medians, with a dot for each round<br><sup>{subtitle}</sup>",
        template="plotly_white",
        showlegend=False,
        height=860,
        margin={"t": 130},
    )
    try:
        figure.write_html(page, include_plotlyjs=True, config={"displaylogo": False})
    except OSError as error:
        raise UsageError(f"--plot {page}: {error.strerror}") from None


def _bars(sides: Collection[Series]) -> list[Trace]:
    bars = {
        "type": "bar",
        "name": "median",
        "x": [side.title for side in sides],
        "y": [side.median for side in sides],
        "texttemplate": "%{y:,.0f}",
        "insidetextanchor": "start",
        "marker": {"color": [_THEIRS if "C++" in side.title else _OURS for side in sides]},
    }
    return [bars, _dots({side.title: side.values for side in sides})]


def _percentiles(paced: Series) -> list[Trace]:
    names = {f"{share * 100:g}%": name for name, share in PERCENTILES.items() if share < 1}
    names["longest"] = "longest_us"
    line = {
        "type": "scatter",
        "name": "median",
        "mode": "lines",
        "x": list(names),
        "y": [paced.detail(name) for name in names.values()],
        "line": {"color": _OURS, "width": 3},
    }
    return [line, _dots({label: paced.details(name) for label, name in names.items()})]


def _dots(rounds: Mapping[str, list[float]]) -> Trace:
    return {
        "type": "scatter",
        "name": "round",
        "mode": "markers",
        "x": [label for label, values in rounds.items() for _ in values],
        "y": [value for values in rounds.values() for value in values],
        "marker": {"color": _ROUND, "size": 6},
    }
