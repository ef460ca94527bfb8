import shutil
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.identity import claim
from tests.support.exchange import write_config
from tests.support.raw_client import RawClient, order
from tests.support.resends import reports_until_quiet, resend_everything
from tests.support.small_exchange import SEGMENT_BYTES, SNAPSHOT_BYTES, small_exchange


@dataclass
class Past:
    """A killed exchange's folder, with archived segments, two snapshots and a tail after them."""

    folder: Path
    digest: str
    reports: list
    next_out: int
    snapshots_taken: int

    @property
    def config(self):
        return self.folder / "exchange.toml"

    def files(self, pattern):
        return sorted((self.folder / "data").glob(pattern))

    def contents(self):
        return {path: path.read_bytes() for path in self.files("**/*") if path.is_file()}

    def assert_served_by(self, exchange):
        assert exchange.admin("digest")["digest"] == self.digest
        with RawClient(exchange.fix_address, next_out=self.next_out) as client:
            client.log_on()
            assert resend_everything(client) == self.reports


@pytest.fixture(scope="session")
def shared_past(tmp_path_factory):
    folder = tmp_path_factory.mktemp("past")
    with small_exchange(write_config(folder, journal="sync = false")) as exchange:
        reports = []

        def taken():
            return [
                event["file"] for event in exchange.events if event["event"] == "snapshot_taken"
            ]

        def bytes_since_snapshot():
            last = max(folder.glob("data/journal/*.log"))
            return int(last.stem) + last.stat().st_size - int(Path(["0", *taken()][-1]).stem)

        with RawClient(exchange.fix_address) as client:
            client.log_on()
            while len(taken()) < 3 or bytes_since_snapshot() < 2.5 * SEGMENT_BYTES:
                client.send("D", order(f"a{client.next_out}"))
                reports += reports_until_quiet(client)[0]
                deadline = time.monotonic() + exchange.timeout
                while bytes_since_snapshot() >= SNAPSHOT_BYTES:
                    assert time.monotonic() < deadline, exchange.log
                    time.sleep(0.01)
            digest = exchange.admin("digest")["digest"]
            exchange.kill()
    return Past(folder, digest, reports, client.next_out, len(taken()))


@pytest.fixture
def past(shared_past, tmp_path):
    folder = shutil.copytree(shared_past.folder, tmp_path / "past")
    claim(LocalDisk(folder / "data"))  # It stands for the original, and not for a restore.
    return Past(**{**vars(shared_past), "folder": folder})
