"""A real process near the end of its disk or memory: it refuses, cancels, stops and starts."""

import http.client
import resource
import shutil
import subprocess
from contextlib import closing, suppress

import pytest

from tests.support.amending import upload
from tests.support.exchange import GOLD, TOKEN, write_config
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


def test_a_shortage_of_memory_ends_once_the_orders_are_cancelled(tmp_path):
    with limited_exchange(write_config(tmp_path), MORE_MIB=70) as exchange:
        with RawClient(exchange.fix_address) as client:
            client.log_on()
            accepted, text = fill(client)
        assert "short of memory" in text
        cancel_all(exchange, accepted)
        exchange.wait_for_event("shortage_ended")
        with RawClient(exchange.fix_address, "B") as client:
            client.log_on()
            assert fill(client)[0] > accepted // 2
        exchange.kill()
        assert exchange.start().stop() == 0


def import_accounts(exchange, first, count):
    """The refusal, if any."""
    rows = "".join(f"K{number},FIRM-A,customer\n" for number in range(first, first + count))
    status, answer = upload(exchange, "accounts", f"id,participant,kind\n{rows}")
    assert status in (200, 503), answer
    return answer.get("detail")


@pytest.mark.parametrize(
    ("limit", "lack"), [({"MORE_MIB": 70}, "memory"), ({"DISK_MIB": 16}, "disk space")]
)
def test_imports_stop_short_of_a_shortage_and_it_starts_again(tmp_path, limit, lack):
    with limited_exchange(write_config(tmp_path), **limit) as exchange:
        assert f"short of {lack}" in import_accounts(exchange, 0, 20_000)
        for taken in range(0, 40_000, 1000):
            if refusal := import_accounts(exchange, taken, 1000):
                break
        assert taken >= 3000
        assert f"short of {lack}" in refusal
        assert "nothing was changed" in refusal
        with pytest.raises(AdminError, match="K"):
            exchange.admin(f"accounts/K{taken}")
        assert not [event for event in exchange.events if event["event"] == "shortage_began"]
        exchange.kill()
        assert exchange.start().stop() == 0
        assert exchange.start().admin(f"accounts/K{taken - 1}")


def test_a_file_that_has_no_room_is_refused_before_it_is_read(tmp_path):
    with limited_exchange(write_config(tmp_path), MORE_MIB=70) as exchange:
        link = http.client.HTTPConnection(exchange.admin_address, timeout=10)
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Length": str(60 * MIB)}
        link.request("POST", "/api/v1/imports/base-prices", headers=headers)
        with link.getresponse() as answer, closing(link):
            assert b"short of memory" in answer.read()


def test_an_answer_that_runs_out_of_memory_says_so(tmp_path):
    with limited_exchange(write_config(tmp_path), MORE_MIB=70) as exchange:
        status, answer = upload(exchange, "accounts", "id\n" + "ab," * 3_000_000)
        assert status == 503
        assert "too little memory to work this out, and nothing was changed" in answer["detail"]


def test_a_start_without_the_memory_says_so_and_keeps_its_snapshot(tmp_path):
    config = write_config(tmp_path)
    with limited_exchange(config) as exchange:
        assert import_accounts(exchange, 0, 30_000) is None
        assert exchange.stop() == 0
    for more_mib in (20, 25, 30):
        exchange = limited_exchange(config, MORE_MIB=more_mib)
        with pytest.raises(RuntimeError, match="zaraba: out of memory under RLIMIT_AS"):
            exchange.start()
        assert len(exchange.log) == 1
    assert [path.suffix for path in (tmp_path / "data/snapshots").iterdir()] == [".snapshot"]
