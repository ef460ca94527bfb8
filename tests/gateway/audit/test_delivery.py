"""Reports that a client is still owed: their count, their metrics, and what the trail says."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from gateway.admin.metrics import build_registry
from gateway.audit import blocks
from gateway.cli.ctl.tables import lay_out
from gateway.cli.main import main
from matching.rulebook.local_time import SECOND_NS
from tests.support.exchange import GOLD, write_config
from tests.support.in_process_exchange import InProcessExchange
from tests.support.raw_client import order

RELEASED = Path(__file__).parents[1] / "journal/formats/v1/stopped"


@pytest.fixture(params=[blocks.BLOCK_BYTES, 512], ids=["one block", "many blocks"])
def exchange(request, tmp_path, monkeypatch):
    """A's order has had two fills, numbers 3 and 4, since A went away."""
    monkeypatch.setattr(blocks, "BLOCK_BYTES", request.param)
    with InProcessExchange(write_config(tmp_path)) as exchange:
        a, b = exchange.rig.dial("A"), exchange.rig.dial("B")
        a.log_on()
        b.log_on()
        a.send("D", order("a1", lots=5))
        a.expect("35=8|34=2|150=0")
        a.close()
        exchange.settle()
        for name in ("b1", "b2"):
            b.send("D", order(name, side="2"))
            exchange.settle()
        exchange.admin("clock", {"to": "2026-09-01T10:00:00+09:00"})
        yield exchange


@pytest.fixture
def journal(monkeypatch, capsys):
    monkeypatch.setattr("gateway.system.logs.configure_logging", lambda *_: None)

    def journal(config, *options):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["zaraba", "journal", "-c", str(config), *options])
        with pytest.raises(SystemExit) as ending:
            main()
        assert not ending.value.code
        return capsys.readouterr().out.splitlines()

    return journal


@pytest.fixture
def trail(exchange, journal):
    """A's reports by ExecType, and its resends."""

    def trail(*options):
        if exchange.rig is not None:
            record_writes(exchange)
        lines = journal(exchange.config, "--session=A", "--format=json", *options)
        return [
            _in_brief(row) for row in map(json.loads, lines) if row["kind"] in ("out", "resend")
        ]

    return trail


def record_writes(exchange):
    """What was written after a turn is recorded at the next tick."""
    exchange.settle()
    exchange.rig.let_pass(SECOND_NS // 10)


def _in_brief(row):
    if row["kind"] == "resend":
        return "resend {first}-{last}".format_map(row["fields"])
    kind = row["fields"].get("150") or row["fields"]["35"]
    return f"{kind} {'copy ' * row['redelivery']}{row['delivery']}"


def come_back(exchange, **options):
    a = exchange.rig.dial("A")
    a.next_out = 3
    a.log_on(**options)
    exchange.settle()
    return a


def counts(exchange):
    return {row["session"]: row["undelivered_reports"] for row in exchange.admin("sessions")}


def metrics(exchange, comp_id):
    """The count, and the wait."""
    registry = build_registry(exchange.rig.exchange)
    return tuple(
        registry.get_sample_value(f"zaraba_session_undelivered_{name}", {"session": comp_id})
        for name in ("reports", "wait_seconds")
    )


def test_a_gap_that_is_ignored_stays_counted_until_it_is_asked_for(exchange, trail):
    assert counts(exchange) == {"A": 2, "B": 0, "C": 0}
    a = come_back(exchange)
    a.send("D", order("a2", price=19990))
    a.expect("35=8|150=0")
    assert counts(exchange)["A"] == 2
    assert metrics(exchange, "A") == (2, 0)
    assert trail() == ["0 written", "F owed", "F owed", "0 written"]

    a.send("2", "7=3|16=3|")
    a.expect("35=8|34=3|43=Y")
    assert counts(exchange)["A"] == 1
    assert trail() == ["0 written", "F written", "F owed", "0 written", "resend 3-3"]


def test_the_count_is_right_straight_after_a_restart(exchange):
    exchange.kill()
    exchange.start()
    assert metrics(exchange, "A") == (2, 0)
    assert counts(exchange) == {"A": 2, "B": 0, "C": 0}
    assert counts(exchange.restart())["A"] == 2


def test_ctl_shows_the_count(exchange):
    heading, a, *_ = lay_out(exchange.admin("sessions"))
    assert a.split()[heading.split().index("undelivered_reports")] == "2"


def test_the_wait_grows_while_the_same_report_is_owed(exchange):
    assert metrics(exchange, "A") == (2, 0)
    exchange.rig.let_pass(20 * SECOND_NS)
    a = come_back(exchange)
    assert metrics(exchange, "A") == (2, 20)
    a.send("2", "7=3|16=0|")
    exchange.settle()
    assert metrics(exchange, "A") == (0, 0)


def test_a_session_with_a_report_on_its_way_at_every_scrape_has_no_wait(exchange):
    rig, c = exchange.rig, exchange.rig.dial("C")
    c.log_on()
    for number in range(3):
        c.line.is_read = False
        c.send("D", order(f"c{number}", price=19990))
        rig.let_pass(15 * SECOND_NS)
        assert metrics(exchange, "C") == (1, 0)
        c.expect("35=8|150=0")
        rig.exchange.acceptor.resume_output(c.line._connection)
        exchange.settle()


def test_reports_that_arrived_before_a_link_broke_in_mid_write_are_not_owed(exchange):
    a = come_back(exchange)
    a.line.is_read = False
    a.send("2", "7=3|16=4|")
    exchange.settle()
    a.close()
    exchange.settle()
    assert counts(exchange)["A"] == 2

    again = exchange.rig.dial("A")
    again.next_out = a.next_out
    again.log_on()
    again.send("2", "7=4|16=0|")
    again.expect("35=8|34=4|43=Y")
    assert counts(exchange)["A"] == 0


def test_a_period_that_ends_before_a_report_is_written_still_knows_of_it(exchange, trail):
    assert trail("--to=2026-09-01T09:45") == ["0 written", "F owed", "F owed"]
    come_back(exchange).send("2", "7=3|16=4|")
    assert trail("--to=2026-09-01T09:45") == ["0 written", "F written", "F written"]
    assert trail("--to=2026-09-01T09:45", f"--symbol={GOLD}")[1:] == ["F written", "F written"]


def test_an_order_has_the_resends_that_covered_its_reports(exchange, trail):
    a = come_back(exchange)
    a.send("2", "7=1|16=1|")
    a.send("2", "7=4|16=5|")
    assert trail("--order=a1") == ["0 written", "F owed", "F written", "resend 4-5"]


def test_after_a_reset_a_copy_takes_the_place_of_each_report_that_was_owed(exchange, trail):
    a = come_back(exchange, reset=True)
    a.send("0")
    # Nothing showed that the ack was read, so it is repeated too.
    copies = ["0 copy written", "F copy written", "F copy written"]
    assert trail() == ["0 written", "F redelivered", "F redelivered", *copies]
    assert counts(exchange)["A"] == 0


def test_a_report_that_waits_only_to_be_repeated_is_not_owed(exchange, trail):
    session = exchange.rig.exchange.acceptor.sessions["A"]
    session.reset_numbers()
    exchange.rig.let_pass(SECOND_NS)
    assert trail() == ["0 written", "F owed", "F owed"]
    assert counts(exchange)["A"] == 2


def test_reports_of_a_comp_id_that_passes_to_another_firm_are_dropped(exchange, trail):
    exchange.admin("cancel-orders", {"session": "A", "reason": "It is leaving"})
    exchange.admin("clock", {"to": "2026-09-02T09:30:00+09:00"})
    exchange.stop()
    text = exchange.config.read_text()
    exchange.config.write_text(text.replace('participant = "FIRM-A"\naccount = "HOUSE-A"\n', ""))
    exchange.start()
    come_back(exchange)
    notices = ["AP dropped", "BA dropped", "AX dropped", "B dropped"]
    assert trail() == ["0 written", "F dropped", "F dropped", "4 dropped", *notices]


def test_the_text_says_owed_in_place_of_out(exchange, journal):
    come_back(exchange).send("2", "7=3|16=3|")
    record_writes(exchange)
    lines = [line.split()[1:] for line in journal(exchange.config, "--session=A")]
    assert [kind for kind, _, name, *_ in lines if name == "ExecutionReport"] == [
        *("out", "out", "owed")
    ]
    assert lines[-2][2] == "ResendRequest"
    assert lines[-1] == ["resend", "A", "Resend", "first=3", "last=3"]


def test_a_record_that_is_half_written_hides_nothing(exchange, trail):
    exchange.kill()
    (segment,) = (exchange.config.parent / "data/journal").glob("*.log")
    segment.write_bytes(segment.read_bytes()[:-5])
    assert trail() == ["0 written", "F owed", "F owed"]


def test_a_folder_of_the_first_format_has_a_delivery_for_every_report(tmp_path, journal):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    rows = map(json.loads, journal(folder / "exchange.toml", "--format=json"))
    found = [row for row in rows if row["kind"] == "out"]
    with InProcessExchange(folder / "exchange.toml") as exchange:
        owed = sum(each.outbox.undelivered_reports() for each in _sessions(exchange))
    deliveries = [row["delivery"] for row in found]
    assert "written" in deliveries
    assert None not in deliveries
    assert deliveries.count("owed") == owed


def _sessions(exchange):
    return exchange.rig.exchange.acceptor.sessions.values()
