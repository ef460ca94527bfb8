"""The names and places by which the journal and its snapshots store things.

These are tags. A field's is its Python name unless it declares one, so renaming a field without
doing that shows here.
"""

import ast
from collections import Counter
from dataclasses import MISSING, fields, is_dataclass
from functools import cache, reduce
from operator import or_
from pathlib import Path
from types import UnionType
from typing import get_args, get_origin, get_type_hints

import msgspec

import matching.engine  # It imports every class that has a tag.
from gateway.journal import records
from gateway.journal.command_rows import LAYOUTS
from gateway.journal.member_registry import MemberRegistry, RegistryEntry
from matching.base.rejects import ORDER_REASONS
from matching.base.tags import field_tags, tagged_classes
from matching.book.breaker import Band
from matching.clearing.daily_run.stages import STAGES
from matching.model.clearing.filings import ClearingRequest
from matching.model.clearing.reports import Report
from matching.model.events import CancelCause, PhaseCause
from matching.model.gateway_actions import GatewayAction
from matching.model.operator_actions import OperatorAction, Overrides
from matching.model.orders import OrderStatus, PositionEffect, Side, TimeInForce
from matching.model.reference_data import MemberAmendment, ReferenceData
from matching.rulebook.schedule import Phase
from tests.compatibility.listing import marked
from tests.compatibility.probes.schemas import input_lines

STRUCTS = {
    "turn": records.Turn,
    "reports": records.Batch,
    "session": records.SessionState,
    "disablement": records.Disablement,
    "quarantine": records.Quarantine,
    "roll-entry": RegistryEntry,
    "roll": MemberRegistry,
    "snapshot": records.Snapshot,
}
WORDS = {
    "side": Side,
    "condition": TimeInForce,
    "effect": PositionEffect,
    "reason": ORDER_REASONS,
    "cancel-cause": CancelCause,
    "phase": Phase,
    "phase-cause": PhaseCause,
    "band": Band,
    "table": Report,
    "status": OrderStatus,
}


def lines(_folder):
    for name, struct in STRUCTS.items():
        for place, field in enumerate(msgspec.structs.fields(struct), 1):
            key = place if struct.__struct_config__.array_like else field.encode_name
            yield marked(f"{name} {key}: {field.encode_name}", field.required)
    required = _required_fields()
    for layout in LAYOUTS:
        yield f"command {layout.name}"
        for place, field in enumerate(layout.tags, 1):
            is_required = place <= required[layout.kind.__name__]
            yield marked(f"command {layout.name} {place}: {field}", is_required)
    for name, kind in WORDS.items():
        yield from (f"{name}: may be {member.value}" for member in kind)
    yield from _by_annotation()
    yield from _in_snapshots()


def _required_fields():
    """How many each command has, from the source: compiling hides a constructor's defaults."""
    source = Path(matching.__file__).with_name("model").joinpath("commands.py").read_bytes()
    return Counter(
        {
            kind.name: len(method.args.args) - 1 - len(method.args.defaults)
            for kind in ast.parse(source).body
            for method in getattr(kind, "body", [])
            if isinstance(method, ast.FunctionDef) and method.name == "__init__"
        }
    )


def _by_annotation():
    roots = {"charter": ReferenceData, "amendment": MemberAmendment, "decrees": Overrides}
    roots |= {f"measure {name}": kind for name, kind in tagged_classes(OperatorAction).items()}
    roots |= {f"paper {name}": kind for name, kind in tagged_classes(ClearingRequest).items()}
    roots |= {f"action {name}": kind for name, kind in tagged_classes(GatewayAction).items()}
    schemas, definitions = msgspec.json.schema_components(map(_by_tags, roots.values()))
    for name, schema in zip(roots, schemas, strict=True):
        yield from input_lines(schema, definitions, name)


@cache
def _by_tags(annotation):
    """The same type, with tags for the names of its fields."""
    if is_dataclass(annotation):
        hints, tags = get_type_hints(annotation), field_tags(annotation)
        twins = [(tags[f.name], _by_tags(hints[f.name]), _default(f)) for f in fields(annotation)]
        return msgspec.defstruct(f"Stored{id(annotation)}", twins, kw_only=True)
    origin, parts = get_origin(annotation), tuple(map(_by_tags, get_args(annotation)))
    if origin is UnionType:
        return reduce(or_, parts)
    return origin[parts] if parts else annotation


def _default(field):
    if field.default is field.default_factory is MISSING:
        return msgspec.NODEFAULT
    return field.default if isinstance(field.default, str | bool) else None


def _in_snapshots():
    # A run in progress is stored with its stage's place.
    yield from (f"run stage {place}: {stage.name}" for place, stage in enumerate(STAGES, 1))
    for name, kind in tagged_classes(object).items():
        if issubclass(kind, OperatorAction | ClearingRequest | GatewayAction):
            continue
        yield f"record {name}"
        if is_dataclass(kind):
            for field in fields(kind):
                is_required = field.default is field.default_factory is MISSING
                yield marked(f"record {name}.{field_tags(kind)[field.name]}", is_required)
        else:
            yield from (f"record {name}: may be {member.value}" for member in kind)
