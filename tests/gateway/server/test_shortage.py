"""A real process near the end of its disk or memory: it refuses, cancels, stops and starts."""

import resource
import shutil
import subprocess
from contextlib import suppress

import pytest

from tests.support.exchange import GOLD, write_config
from tests.support.limited_exchange import MIB, limited_exchange
from tests.support.raw_client import RawClient, order, utc
from zaraba import AdminError

DISK_MIB = 16


@pytest.fixture
def small_disk(tmp_path):
    """The exchange's environment, for a data folder that is a small disk of its own."""
    (folder := tmp_path / "data").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={DISK_MIB}m", "tmpfs", folder]
    if (
        not shutil.which("mount")
        or subprocess.run(mount, capture_output=True, check=False).returncode
    ):
        yield {"DISK_MIB": DISK_MIB}
        return
    yield {}
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(client, more=""):
    """How many orders are accepted before the first refusal, and its text."""
    accepted = 0
    for first in range(0, 200_000, 100):
        names = [f"a{number}" for number in range(first, first + 100)]
        client.write(*(client.frame("D", order(name) + more.format(name)) for name in names))
        answers = [client.read() for _ in names]
        accepted += sum(answer[150] == "0" for answer in answers)
        if refusals := [answer[58] for answer in answers if answer[150] == "8"]:
            return accepted, refusals[0]
    raise AssertionError("nothing was refused")


def cancel_all(exchange, orders):
    with RawClient(exchange.fix_address) as client:
        client.log_on(reset=True)
        client.send("q", f"11=all|530=7|60={utc()}|")
        while (answer := client.read())[35] != "r":
            pass
        assert answer[533] == str(orders)
        while orders:
            orders -= client.read().get(150) == "4"


def test_a_disk_that_fills_refuses_orders_until_there_is_room(tmp_path, small_disk):
    exchange = limited_exchange(write_config(tmp_path), **small_disk)
    (ballast := tmp_path / "data/ballast").write_bytes(bytes(8 * MIB))
    with exchange, RawClient(exchange.fix_address) as client:
        client.log_on()
        accepted, text = fill(client)
        assert accepted > 500
        assert "short of disk space" in text
        assert exchange.admin("status")["short_of"] == ["disk"]
        assert exchange.metric("zaraba_shortage") == 1
        exchange.wait_for_event("shortage_began", resource="disk")
        with pytest.raises(AdminError, match="short of disk space"):
            exchange.admin("imports/base-prices", {})

        ballast.unlink()
        exchange.wait_for_event("shortage_ended")
        client.send("D", order("again"))
        client.expect("35=8|150=0")
        assert exchange.admin("status")["short_of"] == []


def test_a_flood_leaves_enough_disk_to_crash_cancel_and_take_a_snapshot(tmp_path, small_disk):
    with limited_exchange(write_config(tmp_path), **small_disk) as exchange:
        with RawClient(exchange.fix_address) as client:
            client.log_on()
            accepted, _ = fill(client)
            with suppress(ConnectionError):
                for _ in range(100_000):
                    client.send("D", order("flood"))
                    if client.read()[35] == "5":
                        break
            assert "has sent too much" in exchange.wait_for_event("logged_off")["cause"]
        exchange.kill()
        exchange.start()
        cancel_all(exchange, accepted)
        assert exchange.stop() == 0
        exchange.wait_for_event("snapshot_taken")
        assert exchange.start().metric("zaraba_resting_orders") == 0


def test_under_a_cap_on_memory_orders_are_refused_and_it_starts_again(tmp_path):
    with limited_exchange(write_config(tmp_path), MORE_MIB=90) as exchange:
        with RawClient(exchange.fix_address) as client:
            client.log_on()
            accepted, text = fill(client, "58={}" + "x" * 900 + "|")
            assert accepted > 1000
            assert "short of memory" in text
            client.send("F", f"11=c|41=a0|55={GOLD}|54=1|60={utc()}|")
            client.expect("35=8|150=4")
        assert exchange.wait_for_event("shortage_began")["limit"] == "RLIMIT_AS"
        exchange.kill()
        exchange.start()
        assert exchange.stop() == 0
        exchange.wait_for_event("snapshot_taken")
        exchange.start()
        cancel_all(exchange, accepted - 1)

        resource.prlimit(exchange.pid, resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
        while exchange.admin("status")["short_of"]:
            pass
        with RawClient(exchange.fix_address, "B") as client:
            client.log_on()
            client.send("D", order("again"))
            client.expect("35=8|150=0")
        assert exchange.stop() == 0
