from contextlib import ExitStack

from tests.support.exchange import exchange_in, write_config
from tests.support.fix_harness import is_clearing_notice
from tests.support.raw_client import RawClient, order, utc
from tests.support.versions import VERSIONS
from tests.support.wall_clock import at_real_time


def members(reset_time):
    line = f'reset_time = "{reset_time}"' if reset_time else ""
    return f'[[session]]\ncomp_id = "A"\n{line}\n[[session]]\ncomp_id = "B"\n'


def move(exchange, to):
    exchange.admin("clock", {"to": f"2026-09-{to}+09:00"})


def sell_one(exchange, client_id, version):
    with RawClient(exchange.fix_address, "B", version=version) as seller:
        seller.log_on(reset=True)
        seller.send("D", order(client_id, side="2"))
        seller.expect("150=0")
        seller.expect("150=F")


def log_on_again(exchange, client, number):
    client.connect(exchange.fix_address).write(client.logon())
    client.expect(f"35=A|34={number}")


def test_a_reset_comes_once_a_day_and_loses_no_report(tmp_path, fix_version):
    with (
        exchange_in(
            tmp_path, members=members("10:00"), journal="sync = false", version=fix_version
        ) as exchange,
        RawClient(exchange.fix_address, version=fix_version) as client,
    ):
        client.log_on()
        client.send("D", order("a1", lots=5))
        client.expect("150=0")
        move(exchange, "01T09:59:59")
        client.expect_nothing()
        move(exchange, "01T10:00:00")
        assert "daily reset" in client.expect("35=5|34=4")[58]
        client.expect_close()

        exchange.restart()
        sell_one(exchange, "b1", fix_version)
        exchange.restart()
        sell_one(exchange, "b2", fix_version)
        client.next_out = 1
        log_on_again(exchange, client, 1)
        client.expect("34=2|97=Y|150=F|14=1")
        client.expect("34=3|97=Y|150=F|14=2")
        client.expect_nothing()

        exchange.kill()
        exchange.start()
        log_on_again(exchange, client, 5)
        client.hang_up()

        sell_one(exchange, "b3", fix_version)
        move(exchange, "04T10:30:00")
        client.next_out = 1
        log_on_again(exchange, client, 1)
        client.expect("34=2|97=Y|150=F|14=3")
        client.expect("34=3|97=Y|150=C")
        client.send("1", "112=next|")
        while (notice := client.read())[35] != "0":  # Of the runs that it has missed.
            assert is_clearing_notice(notice)
            assert notice[97] == "Y"
        assert sum(event["event"] == "sequences_reset" for event in exchange.events) == 1


def test_setting_a_time_that_has_passed_is_not_a_reset(tmp_path):
    with (
        exchange_in(tmp_path, members=members("18:00")) as exchange,
        RawClient(exchange.fix_address) as client,
    ):
        client.log_on()
        client.hang_up()
        move(exchange, "01T12:00:00")
        write_config(tmp_path, members=members("11:00"))
        log_on_again(exchange.restart(), client, 2)


def test_midnight_is_no_reset_but_a_time_missed_while_down_is(tmp_path):
    """One exchange has a session in each version, as a start under faketime is slow."""
    sessions = "".join(
        f'[[session]]\ncomp_id = "{version}"\nversion = "{version}"\nreset_time = "16:00"\n'
        for version in VERSIONS
    )
    path = write_config(tmp_path, clock=None, members=sessions)
    exchange, ahead = at_real_time(path, "2026-09-01T23:59:30+09:00")
    with exchange, ExitStack() as stack:
        clients = [
            stack.enter_context(RawClient(exchange.fix_address, version, version=version))
            for version in VERSIONS
        ]
        for client in clients:
            client.log_on(heartbeat=86_400, sent_at=utc(ahead))
        moments = ("02T00:00:05", "02T08:59:30", "02T09:00:05")
        for jumps, moment in enumerate(moments, 1):
            _, ahead = at_real_time(path, f"2026-09-{moment}+09:00")
            exchange.admin("end-doubt", {"reason": "the jump is meant"})
            for client in clients:
                client.send("1", "112=t|", sent_at=utc(ahead))
                client.expect("35=B|148=Trading halted")
                client.expect("35=B|148=Trading resumes")
                client.expect(f"35=0|34={1 + 3 * jumps}|112=t")
        exchange.kill()

        _, ahead = at_real_time(path, "2026-09-02T16:30:00+09:00")
        for is_first in (True, False):
            exchange.start()
            for client in clients:
                client.next_out = 1 if is_first else 2
                client.connect(exchange.fix_address).write(client.logon(sent_at=utc(ahead)))
                assert (client.expect("35=A")[34] == "1") == is_first
            exchange.kill()
