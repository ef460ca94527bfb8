"""A run's throughput and latency, drawn on one page that needs no network."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gateway.cli.bench.latency import LATENCY
from gateway.cli.bench.loads import Loads, Trials
from gateway.cli.bench.paced import PERCENTILES
from gateway.cli.bench.report import Conditions
from gateway.cli.bench.rounds import Readings, Results
from gateway.cli.bench.throughput import THROUGHPUT
from gateway.system.errors import UsageError

_OURS, _THEIRS, _ROUND = "#6fa3d8", "#c4c8cc", "#22303c"

Trace = dict[str, Any]


def require_writable(page: Path) -> None:
    """Checked first, since a run takes minutes."""
    place = page if os.access(page, os.F_OK) else page.parent
    if not (os.access(place, os.W_OK) and page.parent.is_dir()) or page.is_dir():
        raise UsageError(f"--plot {page}: cannot write there; name a file in a writable folder")


def write_plots(page: Path, results: Results, loads: Loads, run: Conditions) -> None:
    from plotly.subplots import make_subplots  # type: ignore[import-untyped]

    rates, acks = ({at.side.title: at for at in results[each]} for each in (THROUGHPUT, LATENCY))
    loaded = {at.title: at for at in (loads.one_session, loads.sessions, loads.subscribers)}
    panels = [
        (THROUGHPUT.title, THROUGHPUT.unit, _bars(rates)),
        ("Throughput of zaraba under other loads", THROUGHPUT.unit, _bars(loaded)),
        (LATENCY.title, LATENCY.unit, _bars({**acks, loads.fdatasync.title: loads.fdatasync})),
        ("Ack latency at half the top rate, across a snapshot", "µs", _percentiles(loads.paced)),
    ]
    figure = make_subplots(2, 2, subplot_titles=[title for title, _, _ in panels])
    for number, (_, unit, traces) in enumerate(panels):
        row, column = number // 2 + 1, number % 2 + 1
        figure.add_traces(traces, rows=row, cols=column)
        figure.update_yaxes(title_text=unit, row=row, col=column)
    figure.update_yaxes(type="log", row=2, col=2)
    figure.update_xaxes(type="category")
    machine = str(run.machine).replace("\n", " ")
    figure.update_layout(
        title=f"zaraba bench: medians, with a dot for each round<br><sup>{machine}</sup>",
        template="plotly_white",
        showlegend=False,
        height=860,
        margin={"t": 130},
    )
    try:
        figure.write_html(page, include_plotlyjs=True, config={"displaylogo": False})
    except OSError as error:
        raise UsageError(f"--plot {page}: {error.strerror}") from None


def _bars(sides: Mapping[str, Readings]) -> list[Trace]:
    bars = {
        "type": "bar",
        "name": "median",
        "x": list(sides),
        "y": [each.median for each in sides.values()],
        "texttemplate": "%{y:,.0f}",
        "insidetextanchor": "start",
        "marker": {"color": [_THEIRS if "C++" in title else _OURS for title in sides]},
    }
    return [bars, _dots({title: each.values for title, each in sides.items()})]


def _percentiles(paced: Trials) -> list[Trace]:
    names = {f"{share * 100:g}%": name for name, share in PERCENTILES.items()}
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
