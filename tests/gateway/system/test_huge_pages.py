import ctypes
import mmap
import re
from pathlib import Path

import pytest

from gateway.system import huge_pages
from gateway.system.huge_pages import HUGE_BYTES, MADV_COLLAPSE, HugePages


@pytest.fixture
def memory(monkeypatch):
    """Eight huge pages' room, of which the first four are in use. The kernel can join the last."""
    monkeypatch.setattr(huge_pages, "GROWTH_BYTES", 8 * HUGE_BYTES)
    room = mmap.mmap(-1, 10 * HUGE_BYTES, flags=mmap.MAP_PRIVATE)
    address = ctypes.addressof(ctypes.c_char.from_buffer(room))
    start = -address % HUGE_BYTES
    room[start + 8 * HUGE_BYTES] = 1
    try:
        room.madvise(MADV_COLLAPSE, start + 8 * HUGE_BYTES, HUGE_BYTES)
    except OSError:
        pytest.skip("this kernel does not join pages on request")
    room[start : start + 4 * HUGE_BYTES] = b"x" * (4 * HUGE_BYTES)
    room[start + 5 * HUGE_BYTES] = 1
    ours = range(address + start, address + start + 8 * HUGE_BYTES)
    blocks = huge_pages._blocks
    monkeypatch.setattr(huge_pages, "_blocks", lambda: [each for each in blocks() if each in ours])
    return room


def joined_by(pages):
    def count():
        rollup = Path("/proc/self/smaps_rollup").read_text()
        return int(re.search(r"AnonHugePages: +(\d+)", rollup)[1]) * 1024 // HUGE_BYTES

    before = count()
    pages.join_if_due()
    if pages._thread is not None:
        pages._thread.join()
    return count() - before


def test_pages_in_use_are_joined_but_not_while_a_child_shares_them(memory):
    if "[always]" in Path("/sys/kernel/mm/transparent_hugepage/enabled").read_text():
        pytest.skip("this kernel uses huge pages unasked")
    children = [1]
    pages = HugePages(lambda: bool(children))
    assert joined_by(pages) == 0
    children.clear()
    assert joined_by(pages) == 4


def test_a_fork_is_slow_from_the_last_one_until_the_pages_are_joined_again(memory, monkeypatch):
    monkeypatch.setattr(huge_pages, "SLOW_FORK_BYTES", 8 * HUGE_BYTES)
    pages = HugePages(lambda: False)
    for _ in range(2):
        joined_by(pages)
        assert pages.is_fork_slow()
        pages.join_if_due()
        assert not pages.is_fork_slow()
        pages.note_fork()
        assert pages.is_fork_slow()
