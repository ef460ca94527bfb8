"""Sample data folders with a long past: the simulator's, with clearing and operator actions."""

import json
import tarfile
from io import BytesIO
from unittest import mock

from structlog.testing import capture_logs

from gateway.journal.snapshots import SnapshotStore
from gateway.journal.verification import verify
from tests.simulation.clearing.world import ClearingWorld
from tests.simulation.run import Plan
from tests.simulation.trace import Trace
from tests.simulation.year.timetable import DAY_NS
from tests.simulation.year.world import YearWorld

HISTORIES = {
    "clearing-ose": (ClearingWorld, Plan(1100, "ose")),
    "clearing-odex": (ClearingWorld, Plan(1100, "odex")),
    "clearing-dojima-2018": (ClearingWorld, Plan(1100, "dojima-2018")),
    "trading-ose": (YearWorld, Plan(1500, "ose")),
}
FOLDERS = ("archive", "journal", "reports")
MOST_SNAPSHOTS = 6
CALENDAR_DAYS = 20  # Of trading. A whole year would be slow to replay.


def write_histories(folder):
    for seed, (name, (kind, plan)) in enumerate(HISTORIES.items()):
        files = _live(kind, seed, plan)
        with tarfile.open(folder / f"{name}.tar.xz", "w:xz") as archive:
            for path, content in sorted(files.items()):
                member = tarfile.TarInfo(path)
                member.size, member.mode = len(content), 0o600
                archive.addfile(member, BytesIO(content))


def _live(kind, seed, plan):
    """The files that a run leaves, with some of the snapshots that it would have removed."""
    snapshots, publish = {}, SnapshotStore.publish

    def publish_and_keep(store, position):
        publish(store, position)
        name = store.where(position)
        snapshots[name] = _read(world.disk, name)

    with (
        capture_logs(),
        mock.patch.object(SnapshotStore, "publish", publish_and_keep),
        mock.patch("tests.simulation.year.world.YEAR_NS", CALENDAR_DAYS * DAY_NS),
    ):
        world = kind(seed, plan, Trace(None))
        world.live(plan)
    names = [name for folder in FOLDERS for name in world.disk.names(folder)]
    files = {name: _read(world.disk, name) for name in names}
    kept = sorted(snapshots)[:: -(len(snapshots) // MOST_SNAPSHOTS + 1)]
    files |= {name: snapshots[name] for name in kept}
    verdict = verify(world.disk)
    expected = {"digest": verdict.digest, "commands": verdict.commands, "snapshots": len(kept)}
    files = {f"data/{name}": content for name, content in files.items()}
    return files | {"expected.json": json.dumps(expected).encode()}


def _read(disk, name):
    return disk.read(name, 0, disk.size(name))
