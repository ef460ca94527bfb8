"""The names and places by which the journal and its snapshots store things.

Many are those of the core's own classes, so a plain rename there would lock old data out.
"""

from dataclasses import MISSING, fields, is_dataclass

import msgspec

from gateway.journal import records
from gateway.journal.command_rows import LAYOUTS
from gateway.journal.measure_rows import MEASURES, PAPERS
from gateway.journal.roll import Roll, RollEntry
from matching.charter import Amendment, Charter
from matching.daily_run.stages import STAGES
from matching.events import CancelCause, PhaseCause
from matching.market.breaker import Band
from matching.measures import Decrees
from matching.orders import Condition, Effect, Side, Status
from matching.paperwork import plain
from matching.paperwork.tables import Table
from matching.refusals import Reason
from matching.rulebook.schedule import Phase
from tests.compatibility.listing import marked
from tests.compatibility.probes.schemas import input_lines

STRUCTS = {
    "turn": records.Turn,
    "reports": records.Batch,
    "session": records.SessionState,
    "disablement": records.Disablement,
    "quarantine": records.Quarantine,
    "roll-entry": RollEntry,
    "roll": Roll,
    "snapshot": records.Snapshot,
}
WORDS = {
    "side": Side,
    "condition": Condition,
    "effect": Effect,
    "reason": Reason,
    "cancel-cause": CancelCause,
    "phase": Phase,
    "phase-cause": PhaseCause,
    "band": Band,
    "table": Table,
    "status": Status,
}


def lines(_folder):
    for name, struct in STRUCTS.items():
        for place, field in enumerate(msgspec.structs.fields(struct), 1):
            key = place if struct.__struct_config__.array_like else field.encode_name
            yield marked(f"{name} {key}: {field.name}", field.required)
    for layout in LAYOUTS:
        yield f"command {layout.name}"
        for place, field in enumerate(layout.field_names, 1):
            yield marked(f"command {layout.name} {place}: {field}", True)
    for name, kind in WORDS.items():
        yield from (f"{name}: may be {member.value}" for member in kind)
    yield from _by_annotation()
    yield from _in_snapshots()


def _by_annotation():
    roots = {"charter": Charter, "amendment": Amendment, "decrees": Decrees}
    roots |= {f"measure {name}": kind for name, kind in MEASURES.items()}
    roots |= {f"paper {name}": kind for name, kind in PAPERS.items()}
    schemas, definitions = msgspec.json.schema_components(roots.values())
    for name, schema in zip(roots, schemas, strict=True):
        yield from input_lines(schema, definitions, name)


def _in_snapshots():
    # A run in progress is stored with its stage's place.
    yield from (f"run stage {place}: {stage.name}" for place, stage in enumerate(STAGES, 1))
    for name, kind in plain._TYPES.items():
        if name in PAPERS:
            continue
        yield f"record {name}"
        if is_dataclass(kind):
            for field in fields(kind):
                is_required = field.default is field.default_factory is MISSING
                yield marked(f"record {name}.{field.name}", is_required)
        else:
            yield from (f"record {name}: may be {member.value}" for member in kind)
