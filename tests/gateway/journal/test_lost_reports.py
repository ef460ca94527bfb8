"""A client is told which of its reports the journal cannot give, and the operator is alerted."""

import re
import shutil

import pytest

from tests.support.cluster import until
from tests.support.forked_exchange import ForkedExchange
from tests.support.raw_client import RawClient, pairs


def damage(data):
    segment = sorted(data.glob("archive/*.log"))[1]
    segment.write_bytes(bytes(segment.stat().st_size))


def delete(data):
    for segment in sorted(data.glob("archive/*.log"))[:2]:
        segment.unlink()


def delete_with_the_index(data):
    delete(data)
    shutil.rmtree(data / "outbox")


def delete_all_before_the_snapshot(data):
    """As on a standby that has started from the object store."""
    newest = int(max(data.glob("snapshots/*")).stem)
    segments = sorted(data.glob("*/*.log"), key=lambda path: path.name)
    for segment in [path for path in segments if int(path.stem) <= newest][:-1]:
        segment.unlink()
    shutil.rmtree(data / "outbox")


def lost_numbers(frame):
    ranges = re.findall(r"numbered (\d+) to (\d+)", frame)
    return {number for first, last in ranges for number in range(int(first), int(last) + 1)}


def read_until(client, is_done):
    """The ExecIDs that come, and the numbers that are said to be lost."""
    exec_ids, lost = [], set()
    while not is_done(exec_ids, lost):
        frame = client.read_frame()
        exec_ids += re.findall(r"\x0117=(\d+)", frame)
        lost |= lost_numbers(frame)
    return exec_ids, lost


def lost_ranges(exchange):
    return float(
        re.search(r"(?m)^zaraba_lost_report_ranges_total (.*)", exchange.admin("/metrics"))[1]
    )


@pytest.mark.parametrize("resets", [False, True])
@pytest.mark.parametrize(
    "lose", [damage, delete, delete_with_the_index, delete_all_before_the_snapshot]
)
def test_each_report_either_comes_or_is_named_as_lost(past, lose, resets):
    reports = [dict(pairs(report)) for report in past.reports]
    numbers = {report[17]: int(report[34]) for report in reports}
    lose(past.folder / "data")
    with ForkedExchange(past.config) as exchange:
        assert lost_ranges(exchange) == 0
        with RawClient(exchange.fix_address, next_out=past.next_out) as client:
            client.log_on()
            if resets:  # By asking, it takes back its word that it had them.
                client.send("2", "7=1|16=1|")
                client.expect("35=4")
                exchange.kill()
                client.connect(exchange.start().fix_address).log_on(reset=True)
            else:
                client.send("2", "7=1|16=0|")

            def is_done(exec_ids, lost):
                return all(key in exec_ids or number in lost for key, number in numbers.items())

            exec_ids, lost = read_until(client, is_done)
        assert lost
        assert not lost & {numbers[key] for key in exec_ids}
        until(lambda: lost_ranges(exchange) > 0)


def test_a_rebuilt_index_of_a_whole_log_loses_nothing(past):
    shutil.rmtree(past.folder / "data" / "outbox")
    with ForkedExchange(past.config) as exchange:
        past.assert_served_by(exchange)
        assert lost_ranges(exchange) == 0
