"""The audit trail of a running exchange."""

import json
import subprocess
import sys
from datetime import UTC
from itertools import dropwhile
from pathlib import Path

import pytest

from gateway.audit.causes import entries_of
from gateway.audit.formats import as_readable_fix, as_text
from gateway.audit.trail import Query, read_trail
from gateway.cli.main import main
from gateway.journal.command_rows import LAYOUTS
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.records import Batch, Quarantine, SessionState, Turn
from tests.support.exchange import GOLD, PASSWORD, write_config
from tests.support.raw_client import RawClient, framed, order, utc
from tests.support.resends import reports_until_quiet
from tests.support.small_exchange import small_exchange

ODD_ID = "金".encode().decode("latin-1") + "\x1b[2J\n\x9b\\"


def cancel(client_id, target):
    return f"11={client_id}|41={target}|55={GOLD}|54=1|60={utc()}|"


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    config = write_config(tmp_path_factory.mktemp("trail"), journal="sync = false")
    with (
        small_exchange(config) as exchange,
        RawClient(exchange.fix_address, "A") as a,
        RawClient(exchange.fix_address, "B") as b,
    ):

        def send(client, *messages):
            client.write(*(client.frame(*message) for message in messages))
            reports_until_quiet(client)

        a.log_on()
        b.log_on()
        send(a, ("D", order("a1", lots=5)), ("G", "41=a1|" + order("a2", lots=4)))
        exchange.admin("clock", {"to": "2026-09-01T10:00:00+09:00"})
        send(b, ("D", order("b1", side="2")), ("D", order("b2", side="2")))
        send(a, ("F", cancel("a3", "a1")), ("F", f"11=a4|41=a2|60={utc()}|"))
        send(a, ("D", order("bad", price=1)), ("D", order(ODD_ID).replace(GOLD, "TIN")))
        exchange.admin("clock", {"to": "2026-09-01T18:00:00+09:00"})
        exchange.wait_for_event("snapshot_taken")
        send(a, ("D", order("a1")))
        reports_until_quiet(b)  # The run's notices.
        late, early = b.frame("0"), b.frame("D", order("early"))
        b.write(early)
        b.expect("35=2")
        b.write(late)
        b.expect("35=8|11=early|37=5")
        exchange.admin("clock", {"to": "2026-09-02T18:00:00+09:00"})
        yield exchange


def trail(exchange, **query):
    source = FileLog(LocalDisk(exchange.config.parent / "data"))
    return list(read_trail(source, Query(**query)))


def outline(entries):
    return [
        " ".join(
            filter(None, [entry.session, entry.name, entry.fields.get(11), entry.fields.get(150)])
        )
        for entry in entries
        if entry.name != "1"
    ]


@pytest.fixture
def run(exchange, monkeypatch, capsys):
    monkeypatch.setattr("gateway.system.logs.configure_logging", lambda *_: None)

    def run(*options):
        monkeypatch.setattr(
            sys, "argv", ["zaraba", "journal", "-c", str(exchange.config), *options]
        )
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


def test_each_request_is_followed_by_what_came_of_it(exchange):
    reference_data, logic, *rest = outline(trail(exchange))
    # The rulebook's products are opened one by one, as work that is due.
    assert [reference_data, logic, *dropwhile("due".__eq__, rest)][:20] == [
        *("charter", "logic", "A A", "A A", "B A", "B A"),
        *("A D a1", "A 8 a1 0", "A G a2", "A 8 a2 5", "action", "clock"),
        *("B D b1", "B 8 b1 0", "B 8 b1 F", "A 8 a2 F"),
        *("B D b2", "B 8 b2 0", "B 8 b2 F", "A 8 a2 F"),
    ]


@pytest.mark.parametrize("name", ["1", "a2"])
def test_order_gives_its_whole_history_with_refusals(exchange, name):
    assert outline(trail(exchange, order=name)) == [
        *("A D a1", "A 8 a1 0", "A G a2", "A 8 a2 5", "A 8 a2 F", "A 8 a2 F"),
        *("A F a3", "A 9 a3", "A F a4", "A 3", "A 8 a2 C"),
    ]


def test_id_that_served_twice_gives_both_orders(exchange):
    assert {entry.order_id for entry in trail(exchange, order="a1")} - {None} == {"1", "4"}


def test_request_that_waited_behind_a_gap_is_part_of_its_order(exchange):
    assert outline(trail(exchange, order="5")) == ["B D early", "B 8 early 0", "B 8 early C"]


def test_refused_order_is_found(exchange):
    assert outline(trail(exchange, order="bad")) == ["A D bad", "A 8 bad 8"]


def test_session_and_symbol_narrow_it(exchange):
    assert {entry.session for entry in trail(exchange, session="B")} == {"B"}
    assert [entry.name for entry in trail(exchange, symbol="TIN")] == ["D", "8"]
    assert "A 9 a3" in outline(trail(exchange, symbol=GOLD))


def test_times_are_the_exchanges_own_and_both_ends_count(run):
    code, out, _ = run(
        "--from", "2026-09-01 10:00", "--to", "2026-09-01T01:00Z", "--format", "JSON"
    )
    assert code == 0
    times = {json.loads(line)["time"] for line in out.splitlines()}
    assert times == {"2026-09-01T10:00:00.000000+09:00"}
    assert {line[:10] for line in run("--to", "2026-09-01")[1].splitlines()} == {"2026-09-01"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--from", "noon"], "--from: 'noon' is not a time"),
        (["--from", "2026-09-02", "--to", "2026-09-01"], "is later than"),
        (["--backup", "copy", "--session", "A"], "leave out the filters"),
        (["restore"], "--backup DIR"),
    ],
)
def test_wrong_call_is_explained(run, options, cause):
    code, _, err = run(*options)
    assert code == 2
    assert cause in err


def test_clients_text_stays_text_and_passwords_stay_out(exchange, run):
    entries = trail(exchange)
    for out in (run()[1], run("--format", "json")[1]):
        assert len(out.splitlines()) == len(entries)
        assert out.replace("\n", "").isprintable()
        assert PASSWORD not in out
    request, _ = trail(exchange, order=ODD_ID)
    for line in (as_text(request, UTC), as_readable_fix(request)):
        assert r"|11=金\x1b[2J\n\x9b\\|" in line


def test_fix_in_a_pipe_is_byte_for_byte(exchange):
    command = [Path(sys.executable).with_name("zaraba"), "journal", "-c", exchange.config]
    out = subprocess.check_output([*command, "--format", "fix"]).decode("latin-1")
    assert out == "".join(f"{entry.frame}\n" for entry in trail(exchange) if entry.frame)


def test_every_kind_of_command_that_no_message_carries_is_shown():
    layouts = [
        layout for layout in LAYOUTS if not {"client_id", "charter", "paper"} & {*layout.tags}
    ]
    samples = {"measure": ("Halt", {}), "action": ("Switchover", {}), "text": "why"}
    for layout in layouts:
        values = [samples.get(name, 7) for name in layout.tags]
        row = (layout.name, 0, *values)
        (entry,) = entries_of(0, Turn(commands=[row]))
        shown = [name for name in layout.tags if name not in ("amendment", "part", "is_staged")]
        assert (entry.name, list(entry.terms)) == (layout.name, shown)
    (entry,) = entries_of(0, Turn(quarantined=[Quarantine("A", "f00d", "KeyError")]))
    assert as_text(entry, UTC).endswith("quarantine fingerprint=f00d cause=KeyError")


def test_a_clearing_request_follows_the_message_that_carried_it():
    terms = {"participant": "F", "symbol": GOLD, "to_ns": 0, "day": None, "customer": "金\n"}
    turn = Turn(
        inbound=[("A", [framed("35=AL|710=p0|"), framed("35=AL|710=p1|")])],
        commands=[
            ("lodge", 0, ("DeclareCloseOut", terms), "A", "p1", ""),
            ("lodge", 0, ("Approve", {"case": 3}), "sato", "", "in order"),
        ],
    )
    refused_early, message, filed, approved = entries_of(0, turn)
    assert (message.fields[710], refused_early.fields[710]) == ("p1", "p0")
    assert (filed.session, filed.symbol, approved.session) == ("A", GOLD, None)
    assert as_text(filed, UTC).endswith(
        f'lodge DeclareCloseOut participant="F" symbol="{GOLD}" '
        'to="1970-01-01T00:00:00.000000+00:00" customer="金\\n" author="A" reference="p1"'
    )
    assert as_text(approved, UTC).endswith('lodge Approve case=3 author="sato" reason="in order"')


def test_the_steps_of_long_work_do_not_bury_the_rest(exchange):
    entries = [entry for entry in trail(exchange) if entry.kind == "command"]
    assert [as_text(entry, UTC)[:19] for entry in entries if entry.name == "run"] == [
        "2026-09-01T09:00:00",
        "2026-09-02T09:00:00",
    ]
    assert max(entry.terms.get("steps", 1) for entry in entries if entry.name == "due") > 1


def test_command_late_in_a_turn_comes_before_its_reports():
    reports = [framed("35=8|37=1|17=1|11=a|150=0|"), framed("35=8|37=1|17=2|11=a|150=C|")]
    turn = Turn(
        inbound=[("A", [framed("35=D|11=a|")])],
        commands=[("enter", 0, "A", "a"), ("clock", 0)],
        reports=[Batch("A", 0, [1, 2], reports)],
    )
    assert outline(entries_of(0, turn)) == ["A D a", "A 8 a 0", "clock", "A 8 a C"]


@pytest.mark.parametrize(
    "output",
    [
        ["35=8|97=Y|37=1|17=13|150=F|", "35=B|97=Y|", "35=8|97=Y|37=1|17=14|150=4|"],
        ["35=8|97=Y|37=1|17=14|150=4|", "35=8|97=Y|37=1|17=13|150=F|", "35=B|"],
        ["35=B|", "35=8|37=1|17=20|11=a|150=0|", "35=AE|", "35=8|37=1|17=21|11=a|150=F|"],
        ["35=8|37=1|17=20|11=a|150=0|", "35=8|37=1|17=0|11=a|150=I|", "35=8|37=1|17=21|150=F|"],
        ["35=A|", "35=2|", "35=8|37=1|17=20|11=a|150=0|", "35=3|45=9|", "35=B|", "35=5|"],
    ],
)
def test_a_sessions_output_is_listed_in_the_order_of_its_numbers(output):
    frames = {number: framed(f"{body}34={number}|") for number, body in enumerate(output, 1)}
    notices = [frames.pop(n) for n, body in enumerate(output, 1) if body[3:5] in "A| 2| 3| 5|"]
    turn = Turn(
        inbound=[("A", [framed("35=D|11=a|"), framed("35=H|11=a|")])],
        commands=[("enter", 0, "A", "a"), ("clock", 0)],
        reports=[Batch("A", 3, list(frames), list(frames.values()))],
        notices=[("A", frame) for frame in notices],
        sessions={"A": SessionState(epoch=3)},
    )
    listed = entries_of(0, turn)
    numbers = [int(entry.fields[34]) for entry in listed if entry.kind in ("out", "notice")]
    assert numbers == list(range(1, len(output) + 1))
    for place, entry in enumerate(listed):
        assert entry.request is None or entry.request in listed[:place]


def test_a_mass_cancel_and_a_status_request_are_followed_by_their_answers():
    reports = ["35=8|37=1|17=0|11=a|150=I|", "35=r|37=M5|11=m|", "35=8|37=1|17=6|11=a|150=4|"]
    turn = Turn(
        inbound=[("A", [framed("35=H|11=a|"), framed("35=q|11=m|")])],
        commands=[("cancel-all", 0, "A", "m", None, None, None), ("due", 0)],
        reports=[Batch("A", 0, [1, 2, 3], [framed(report) for report in reports])],
    )
    assert [(entry.name, entry.order_id) for entry in entries_of(0, turn)] == [
        ("H", "1"),
        ("8", "1"),
        ("q", None),
        ("r", None),
        ("due", None),
        ("8", "1"),
    ]


def test_a_bust_is_found_under_the_symbol_of_its_trade():
    turn = Turn(
        commands=[("measure", 0, ("BustTrade", {"trade_id": 7}), "admin", "an error")],
        reports=[Batch("A", 0, [1], [framed(f"35=8|37=1|17=9|19=4|150=H|527=7|55={GOLD}|")])],
    )
    assert [(entry.name, entry.symbol) for entry in entries_of(0, turn)] == [
        ("measure", GOLD),
        ("8", GOLD),
    ]
