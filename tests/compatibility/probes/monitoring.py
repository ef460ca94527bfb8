"""Metrics, alone and in a cluster, and the log events that programs wait for."""

import ast
import json
from dataclasses import replace
from pathlib import Path

import gateway
from gateway.admin.metrics import build_registry
from gateway.exchange.node_status import NodeStatus
from gateway.system.logs import announce, configure_logging
from tests.compatibility.probes.quiet import captured
from tests.support.in_process import rig_in

# Labels whose values are the operator's names, the build's, or a histogram's bounds.
OPEN_LABELS = ("session", "product", "version", "python", "core", "le")


def lines(folder):
    with captured(), rig_in(folder, rulebook="plain", base_prices="") as rig:
        exchange = rig.exchange
        alone = set(_metrics(exchange))
        exchange.runtime = replace(exchange.runtime, node_status=NodeStatus("one", "STREAM"))
        clustered = set(_metrics(exchange))
    yield from (f"metric {line}" for line in alone)
    yield from (f"metric of a cluster {line}" for line in clustered - alone)
    yield from (f"metric of a cluster lacks {line}" for line in alone - clustered)
    yield from _log()


def _metrics(exchange):
    for family in build_registry(exchange).collect():
        if family.name.startswith("zaraba_process_"):  # The library's, and only on Linux.
            continue
        for sample in family.samples:
            yield f"{sample.name}: {family.type}"
            for label, value in sample.labels.items():
                yield f"{sample.name} {label}"
                if label not in OPEN_LABELS:
                    yield f"{sample.name} {label}: may be {value}"


def _log():
    with captured() as (_, err):
        configure_logging("error")
        announce("anything")
    yield from (f"log record {key}" for key in json.loads(err.getvalue()))
    # Only a server with sockets and signals announces, so these are read from its source.
    for path in Path(gateway.__file__).parent.rglob("*.py"):
        if "announce(" in (source := path.read_text("utf-8")):
            yield from _announcements(list(ast.walk(ast.parse(source))))


def _announcements(nodes):
    tables = {}
    for node in nodes:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Dict(keys=keys)):
                tables[name] = keys
    for node in nodes:
        match node:
            case ast.Call(func=ast.Name(id="announce"), args=[ast.Constant(value=event)]):
                yield f"log event {event}"
                for keyword in node.keywords:
                    keys = (
                        [keyword.arg]
                        if keyword.arg
                        else [key.value for key in tables[keyword.value.id]]
                    )
                    yield from (f"log event {event} {key}" for key in keys)
