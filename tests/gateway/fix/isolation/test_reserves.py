"""What is refused while memory is short, what sessions may still send, and when it ends."""

from functools import partial

import pytest

from gateway.exchange.reserves import LEAST_RESERVE_BYTES, Reserves
from gateway.exchange.room import Growth
from gateway.journal.disk import LocalDisk
from gateway.journal.verification import verify
from gateway.pipeline import shortage
from gateway.system.heap import Freed, freed_memory
from gateway.system.memory import Memory
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in
from tests.support.raw_client import order, utc

MIB = 1024 * 1024
SECOND_NS = 10**9


class Machine:
    """The files in which Linux describes memory."""

    def __init__(self, root):
        self.root = root
        self.freed = Freed()
        self.set(available_mib=4096, used_mib=100)

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(str(text))

    def set(self, available_mib, used_mib=100):
        self.write("proc/meminfo", f"MemFree: 1 kB\nMemAvailable: {available_mib * 1024} kB\n")
        self.write("proc/self/status", f"Name:\tzaraba\nVmRSS:\t{used_mib * 1024} kB\n")


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path / "machine")


@pytest.fixture
def rig(tmp_path, machine):
    with rig_in(tmp_path) as rig:
        memory = Memory(machine.root)
        memory.freed = lambda: machine.freed
        rig.reserves = reserves = Reserves(tmp_path / "data", memory)

        def leave(available_mib, used_mib=100):
            rig.settle()
            machine.set(available_mib, used_mib)
            reserves.check(rig.exchange)
            return rig.exchange.rooms["memory"]

        rig.leave = leave
        yield rig


def logged_on(rig, comp_id="A"):
    client = rig.dial(comp_id)
    client.log_on(reset=True)
    return client


def cancel(name):
    return f"11=c{name}|41={name}|55={GOLD}|54=1|60={utc()}|"


def test_only_what_adds_is_refused_and_a_replay_agrees(rig, tmp_path):
    client = logged_on(rig)
    client.send("D", order("a", lots=5))
    client.expect("35=8|150=0")
    rig.leave(1)
    client.send("D", order("b"))
    assert "short of memory" in client.expect("35=8|150=8")[58]
    for terms in ({"lots": 6}, {"lots": 5}, {"lots": 4, "price": 20010}):
        client.send("G", "41=a|" + order("r", **terms))
        assert "short of memory" in client.expect("35=9")[58]
    client.send("G", "41=a|" + order("r", lots=4, price="20000.0"))
    client.expect("35=8|150=5")
    position = f"715=20260901|1=HOUSE-A|581=3|55={GOLD}|60={utc()}|702=1|703=PA|704=1|705=1|"
    client.send("AL", f"710=p|709=3|712=1|{position}")
    assert "short of memory" in client.expect("35=AM")[58]
    client.send("F", cancel("r"))
    client.expect("35=8|150=4")
    logged_on(rig, "B")
    assert rig.exchange.counters.rejects["shortage"] == 4
    assert verify(LocalDisk(tmp_path / "data")).commands > 7


def test_a_small_machine_trades_and_a_shortage_ends_only_with_room_to_spare(rig):
    least_mib = LEAST_RESERVE_BYTES // MIB
    steps = (200, least_mib + 1, least_mib - 1, least_mib + 1, least_mib + 8)
    assert [rig.leave(free).is_short for free in steps] == [False, False, True, True, False]
    assert rig.exchange.processor.shortage is None


def test_the_reserve_follows_the_state_though_the_process_never_shrinks(rig):
    client = logged_on(rig)
    client.write(*(client.frame("D", order(f"a{n}")) for n in range(3000)))
    full = rig.leave(1000, used_mib=110).reserve_bytes - LEAST_RESERVE_BYTES
    client.send("q", f"11=all|530=7|60={utc()}|")
    rig.settle()
    rig.exchange.processor.clock.move_to(rig.exchange.processor.now_ns + 3 * 86400 * SECOND_NS)
    rig.let_pass(SECOND_NS)
    emptied = rig.leave(1000, used_mib=110).reserve_bytes - LEAST_RESERVE_BYTES
    assert full > 3 * emptied


def test_freed_memory_is_room_until_new_orders_may_have_used_it(rig, machine):
    client = logged_on(rig)
    client.write(*(client.frame("D", order(f"a{n}")) for n in range(5000)))
    assert rig.leave(45, used_mib=110).is_short
    machine.freed = Freed(reusable_bytes=6 * MIB, scattered_bytes=3 * MIB)
    rig.let_pass(SECOND_NS)
    room = rig.leave(45, used_mib=110)
    assert (room.is_short, room.free_bytes) == (False, 51 * MIB)
    client.write(*(client.frame("D", order(f"b{n}")) for n in range(2000)))
    assert rig.leave(200, used_mib=110).reserve_bytes > room.reserve_bytes + 10 * MIB


def test_the_allocators_say_what_has_been_freed():
    objects = [bytes(size) for size in (300, 3000) for _ in range(20_000)]
    before = sum(freed_memory())
    objects = objects[::100]
    assert 60 * MIB < sum(freed_memory()) - before < 70 * MIB


def test_growth_is_judged_with_the_reserve_that_it_would_need(rig):
    rig.leave(132)
    lack = partial(rig.reserves.lack_of_room, rig.exchange)
    assert lack(Growth(24 * MIB)) is None
    assert "short of memory: it needs about 119 MiB" in lack(Growth(30 * MIB))
    assert "short of disk space" in lack(Growth(0, log_bytes=2**60))


def flood(rig, client, kind, body):
    for _ in range(1000):
        client.write(*(client.frame(kind, body) for _ in range(100)))
        rig.settle()
        if any("\x0135=5\x01" in frame for frame in client.take()):
            client.close()
            rig.settle()
            return
    raise AssertionError("it was never logged out")


@pytest.mark.parametrize(
    ("kind", "body"),
    [("D", order("x")), ("F", cancel("none")), ("D", "11=malformed|"), ("1", "112=x|")],
    ids=["orders", "cancels of nothing", "malformed orders", "test requests"],
)
def test_a_flood_is_logged_out_and_journals_little_however_often_it_returns(rig, kind, body):
    rig.exchange.set_shortage(short := shortage.Shortage(200_000, lambda: rig.now_ns))
    short.cause = "the exchange is short of memory"
    before = rig.exchange.journal.log.end
    for _ in range(100):
        client = rig.dial()
        client.write(client.logon(reset=True))
        if client.read() is None:
            break
        flood(rig, client, kind, body)
    assert rig.exchange.counters.refused_logons == 1
    assert rig.exchange.journal.log.end - before < 250_000
    logged_on(rig, "B").expect_nothing()
    rig.let_pass(10 * SECOND_NS)
    logged_on(rig)


def test_a_session_logged_out_for_flooding_may_return_and_cancel_each_order(rig):
    client = logged_on(rig)
    client.write(*(client.frame("D", order(f"a{n}")) for n in range(200)))
    rig.settle()
    rig.exchange.set_shortage(shortage.Shortage(0, lambda: rig.now_ns))
    flood(rig, client, "D", order("x"))
    client = logged_on(rig)
    client.write(*(client.frame("F", cancel(f"a{n}")) for n in range(200)))
    rig.settle()
    assert sum("\x01150=4\x01" in frame for frame in client.take()) == 200


def test_long_answers_are_refused_before_they_use_up_the_pool(rig):
    client = logged_on(rig)
    client.write(*(client.frame("D", order(f"a{n}")) for n in range(100)))
    rig.settle()
    client.take()
    rig.exchange.set_shortage(shortage.Shortage(200_000, lambda: rig.now_ns))
    answers = []
    for name in "abc":
        client.send("AF", f"584={name}|585=7|")
        rig.settle()
        answers.append(client.take())
    assert [len(frames) for frames in answers] == [100, 1, 1]
    assert "so long an answer" in answers[-1][0]


@pytest.mark.parametrize(
    ("line", "folder", "limit", "usage", "prefix"),
    [
        ("0::/slice/unit", "slice", "memory.max", "memory.current", ""),
        ("0::/elsewhere", "", "memory.max", "memory.current", ""),
        ("4:memory:/a/b", "memory/a", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    ],
    ids=["a parent's", "a container's", "version 1"],
)
def test_a_cgroups_limit_counts_without_its_page_cache(machine, line, folder, limit, usage, prefix):
    machine.write("proc/self/cgroup", f"5:cpu:/other\n{line}\n")
    machine.write("sys/fs/cgroup/slice/unit/memory.max", "max\n")
    group = f"sys/fs/cgroup/{folder}"
    machine.write(f"{group}/{limit}", 1000)
    machine.write(f"{group}/{usage}", 990)
    machine.write(f"{group}/memory.stat", f"{prefix}active_file 200\n{prefix}inactive_file 300\n")
    free = {each.name: each.free_bytes for each in Memory(machine.root).limits()}
    assert free["the cgroup's limit"] == 510
