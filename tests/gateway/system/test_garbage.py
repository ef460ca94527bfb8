"""Each case runs in a process of its own, since the collector's settings are a process's."""

import subprocess
import sys

import pytest

WATCH = """
import gc
from gateway.system.garbage import collect_everything, collect_if_many, collect_recent
from gateway.system.garbage import no_collections

class Link:
    pass

def chain(length):
    first = last = Link()
    for _ in range(length):
        last.behind = Link()
        last.behind.ahead, last = last, last.behind
    return first

def watch(phase, details):
    if phase == "start":
        ages = range(details["generation"] + 1)
        looked_at.append(sum(len(gc.get_objects(age)) for age in ages))

with no_collections():
    kept = [Link() for _ in range(200_000)]
looked_at = []
gc.callbacks.append(watch)
"""


def figures(script):
    command = [sys.executable, "-c", WATCH + script]
    return list(map(int, subprocess.run(command, capture_output=True, check=True).stdout.split()))


@pytest.mark.parametrize(
    "work",
    [
        "kept += [Link() for _ in range(200_000)]",
        (
            "for number in range(200_000):\n"
            "    kept[number] = Link()\n"
            "    if number % 1000 == 0:\n"
            "        collect_recent()"
        ),
        "collect_everything()\nlooked_at.clear()\nkept += [Link() for _ in range(40_000)]",
    ],
    ids=["growing", "freeing as much as it makes", "after a fault"],
)
def test_no_collection_looks_at_much_however_large_the_state(work):
    (most,) = figures(f"{work}\ngc.collect()\nprint(max(looked_at))")
    assert most < 30_000


def test_what_a_flood_of_small_turns_keeps_is_looked_at_once():
    turns = "for _ in range(200):\n    kept += [Link() for _ in range(1000)]\n    collect_if_many()"
    (total,) = figures(f"{turns}\nprint(sum(looked_at))")
    assert 190_000 < total < 220_000


def test_a_queue_of_orders_that_is_thrown_away_is_freed_however_long():
    count = "print(sum(type(each) is Link for each in gc.get_objects()))"
    script = f"kept = chain(300_000)\nkept = None\ncollect_everything()\ngc.unfreeze()\n{count}"
    assert figures(script) == [0]


def test_one_long_list_is_looked_at_once():
    script = """
long = kept * 50
for _ in range(2):
    print(int(any(each is long for each in gc.get_objects())))
    collect_recent()
"""
    assert figures(script) == [1, 0]
