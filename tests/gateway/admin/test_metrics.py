"""What /metrics says of sessions, halts and the journal, and that its labels are bounded."""

import asyncio
import errno
import os
import shutil
import time
from datetime import datetime

import pytest
from prometheus_client import ProcessCollector

from gateway.admin import metrics
from gateway.admin.metrics import NAMED_SESSIONS, OTHER_SESSIONS, build_registry
from gateway.journal.snapshots import SnapshotStore
from gateway.system.background import Inline
from tests.support.exchange import GOLD, MEMBERS, PASSWORD, START, exchange_in, write_config
from tests.support.in_process import rig_in
from tests.support.raw_client import RawClient, order, utc
from tests.support.restoring import restart_on_a_copy
from tests.support.wall_clock import at_real_time


@pytest.fixture
def rig(tmp_path):
    with rig_in(tmp_path) as rig:
        yield rig


def read(rig, name, **labels):
    return build_registry(rig.exchange).get_sample_value(f"zaraba_{name}", labels)


def every_series(rig):
    families = build_registry(rig.exchange).collect()
    return [(sample.name, sample.labels) for family in families for sample in family.samples]


def logged_on(rig, comp_id="A"):
    client = rig.dial(comp_id)
    client.log_on(reset=True)
    return client


def session_metrics(rig, comp_id="A"):
    rig.settle()
    names = ("session_logged_on", "session_lost", "session_losses_total")
    return tuple(read(rig, name, session=comp_id) for name in names)


def test_a_session_is_lost_from_a_close_with_no_logout_until_it_logs_on_again(rig):
    client = logged_on(rig)
    assert session_metrics(rig) == (1, 0, 0)
    client.close()
    assert session_metrics(rig) == (0, 1, 1)
    assert session_metrics(rig, "B") == (0, 0, 0)

    client = logged_on(rig)
    assert session_metrics(rig) == (1, 0, 1)
    client.send("5")
    client.expect("35=5")
    client.close()
    assert session_metrics(rig) == (0, 0, 1)


def test_a_refused_logon_is_no_loss(rig):
    client = rig.dial()
    client.write(client.logon(sent_at=utc(-3600)))
    assert session_metrics(rig) == (0, 0, 0)
    assert read(rig, "refused_logons_total") == 1


def test_a_silent_session_is_lost_until_the_operator_disables_it(tmp_path):
    with exchange_in(tmp_path) as exchange, RawClient(exchange.fix_address) as silent:
        silent.log_on(heartbeat=1)
        exchange.wait_for_event("logged_off", session="A")
        assert exchange.metric("zaraba_session_lost") == 1
        with RawClient(exchange.fix_address, "B") as other:
            other.log_on()
            for comp_id in "AB":
                exchange.admin("sessions/disable", {"session": comp_id, "reason": "Gone home"})
        assert exchange.metric("zaraba_session_lost") == 0
        assert exchange.metric("zaraba_session_losses_total") == 1


def test_unsent_bytes_are_what_a_client_has_not_taken(rig):
    client = logged_on(rig)
    client.line.is_read = False
    client.send("D", order("a1"))
    rig.settle()
    assert read(rig, "session_unsent_bytes", session="A") == len(client.line.output) > 0
    assert read(rig, "session_unsent_bytes", session="B") == 0
    assert read(rig, "unsent_limit_bytes") == 64 * 2**20


def test_nothing_that_a_client_sends_makes_a_new_series(rig):
    before = every_series(rig)
    client = logged_on(rig)
    client.send("D", order('x"} 1\nzaraba_forged{a="'))
    client.send("D", order("a2").replace(GOLD, "FORGED"))
    client.send("D", "1=FORGED|" + order("a3"))
    stranger = rig.dial("FORGED")
    stranger.write(stranger.logon())
    rig.settle()
    assert read(rig, "refused_logons_total") == 1
    assert read(rig, "rejects_total", reason="unknown_symbol") == 1
    assert read(rig, "rejects_total", reason="unknown_account") == 1
    assert every_series(rig) == before


def test_sessions_past_the_bound_share_one_label(tmp_path):
    names = [f"S{number}" for number in range(NAMED_SESSIONS)]
    more = "".join(f'[[session]]\ncomp_id = "{name}"\npassword = "{PASSWORD}"\n' for name in names)
    with rig_in(tmp_path, members=MEMBERS + more) as rig:
        *_, leaver = [logged_on(rig, name) for name in names[-3:]]
        leaver.close()
        assert session_metrics(rig, OTHER_SESSIONS) == (2, 1, 1)
        labels = {labels["session"] for _, labels in every_series(rig) if "session" in labels}
        assert len(labels) == NAMED_SESSIONS + 1


def test_halted_contracts_are_counted_by_product_and_cause(tmp_path):
    with exchange_in(tmp_path) as exchange:
        exchange.admin("halt", {"symbol": GOLD, "reason": "Drill"})
        halted = 'zaraba_halted_contracts{cause="operator",product="GOLD"}'
        assert exchange.metric(halted) == exchange.metric("zaraba_halted_contracts") == 1
        exchange.admin("resume", {"symbol": GOLD, "reason": "Drill"})
        assert exchange.metric("zaraba_halted_contracts") == 0


def test_a_doubt_shows_by_its_cause_and_leaves_the_exchange_ready(tmp_path):
    def doubts():
        lines = exchange.admin("/metrics").splitlines()
        return [line[16:] for line in lines if line.startswith("zaraba_in_doubt{")]

    none = ['cause="clock"} 0.0', 'cause="history"} 0.0', 'cause="terms"} 0.0']
    halted = 'zaraba_halted_contracts{cause="doubt",product="GOLD"}'
    with exchange_in(tmp_path) as exchange:
        assert doubts() == none
        assert f"{halted} 0.0" in exchange.admin("/metrics")
        assert 'zaraba_halts_total{cause="doubt"} 0.0' in exchange.admin("/metrics")
        restart_on_a_copy(exchange)
        assert doubts() == [none[0], 'cause="history"} 1.0', none[2]]
        assert exchange.metric(halted) == 6
        assert exchange.admin("/readyz") == {"status": "ready"}
        assert exchange.admin("/healthz") == {"status": "ok"}
        assert exchange.metric("zaraba_last_outage_timestamp_seconds") == 0

        exchange.admin("end-doubt", {"reason": "Positions agree"})
        assert doubts() == none
        assert exchange.metric("zaraba_halted_contracts") == 0
        ended = exchange.restart().metric("zaraba_last_outage_timestamp_seconds")
        assert ended == datetime.fromisoformat(START).timestamp()


def test_an_outage_on_the_wall_clock_is_measured(tmp_path):
    config = write_config(tmp_path, clock=None)
    with at_real_time(config, START)[0] as exchange:
        assert exchange.metric("zaraba_last_outage_seconds") == 0
        at_real_time(config, "2026-09-01T10:30:00+09:00")
        exchange.wait_for_event("in_doubt")
        assert exchange.metric('zaraba_in_doubt{cause="clock"}') == 1
        exchange.admin("end-doubt", {"reason": "The clock was slow"})
        assert exchange.metric("zaraba_last_outage_seconds") == pytest.approx(3600, abs=60)


def test_setting_the_clock_does_not_pass_for_a_restart(rig, monkeypatch):
    started = read(rig, "process_start_time_seconds")
    monkeypatch.setattr(ProcessCollector, "_boot_time", lambda _: 1.0)  # As the kernel would say.
    assert read(rig, "process_start_time_seconds") == started


def test_the_journals_size_follows_its_files(rig):
    folder = rig.exchange.config.journal.dir
    [segment] = (folder / "journal").glob("*.log")
    assert read(rig, "journal_size_bytes", folder="journal") == segment.stat().st_size > 0
    assert read(rig, "journal_size_bytes", folder="archive") == 0

    (folder / "archive").mkdir()
    (folder / "archive/0.log").write_bytes(bytes(1000))
    os.utime(folder / "archive", (0, 0))  # So that the next change shows, however soon it comes.
    assert read(rig, "journal_size_bytes", folder="archive") == 1000
    (folder / "archive/0.log").unlink()
    assert read(rig, "journal_size_bytes", folder="archive") == 0

    size = read(rig, "journal_disk_size_bytes")
    assert 0 < read(rig, "journal_disk_free_bytes") <= size == shutil.disk_usage(folder).total


def test_a_failed_snapshot_is_counted_and_a_good_one_is_dated(rig, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(SnapshotStore, "draft", fail)
        rig.exchange.checkpoints.take(Inline())
    assert read(rig, "failed_snapshots_total") == 1
    assert read(rig, "last_snapshot_timestamp_seconds") == 0

    rig.exchange.checkpoints.take(Inline())
    assert read(rig, "failed_snapshots_total") == 1
    assert read(rig, "last_snapshot_timestamp_seconds") == pytest.approx(time.time(), abs=60)
    assert read(rig, "journal_size_bytes", folder="snapshots") > 0


def test_a_data_folder_that_cannot_be_read_costs_only_its_own_metrics(rig):
    folder = rig.exchange.config.journal.dir
    folder.rename(folder.with_name("elsewhere"))
    assert read(rig, "journal_disk_free_bytes") is None
    assert read(rig, "defaults") == 0


def test_a_scrape_counts_payments_in_steps_and_survives_their_changing(rig):
    looked_at = []

    class Payment:
        @property
        def is_held(self):
            looked_at.append(self)
            return True

    payments = rig.exchange.venue.house.state.payments
    payments.update(dict.fromkeys(range(total := 3 * metrics.ROWS_A_STEP + 5), Payment()))

    async def watch(meanwhile):
        scraping, most = asyncio.create_task(metrics.scrape(rig.exchange)), 0
        while not scraping.done():
            await asyncio.sleep(0)
            most = max(most, len(looked_at))
            looked_at.clear()
            meanwhile()
        return most, scraping.result().decode()

    for meanwhile in (lambda: None, lambda: payments.setdefault(len(payments), Payment())):
        most, text = asyncio.run(watch(meanwhile))
        assert most == metrics.ROWS_A_STEP
        assert f'zaraba_unsettled_payments{{state="held"}} {total}.0' in text
