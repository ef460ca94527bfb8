"""The audit trail names the right operator for every action, whatever the name and the reason."""

import http.client
import json
import shutil
from contextlib import closing

import pytest

from gateway.audit.entries import command_entry
from gateway.journal.digests import Decisions
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.records import Disablement, SessionState, Turn
from tests.support.cluster import is_ready, site_in
from tests.support.exchange import GOLD, client_of, exchange_in
from tests.support.forked_exchange import ForkedExchange, zaraba
from tests.support.format_samples import SAMPLES

NAME = "Ops: Tokyo"
REASON = "asked by Ito: a drill"
OPERATOR = f'[[operator]]\nname = "{NAME}"\ntoken = "tokyo-token"\nrights = "full"\n'
NOON = "2026-09-01T12:00:00+09:00"


def act(exchange, path, **body):
    link = http.client.HTTPConnection(exchange.admin_address)
    headers = {"Authorization": "Bearer tokyo-token", "Content-Type": "application/json"}
    try:
        link.request("POST", f"/api/v1/{path}", json.dumps({"reason": REASON, **body}), headers)
        return link.getresponse().status
    finally:
        link.close()


def audited(exchange, query="kind=operator"):
    return exchange.admin(f"audit?{query}")["rows"][::-1]


def journaled(exchange):
    done = zaraba("journal", "-c", exchange.config, "--format", "json")
    assert done.returncode == 0, done.stderr
    entries = [json.loads(line) for line in done.stdout.splitlines()]
    return [entry["fields"] for entry in entries if "operator" in entry["fields"]]


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with exchange_in(tmp_path_factory.mktemp("actions"), more=OPERATOR) as exchange:
        with client_of(exchange, "A") as client:
            client.report(client.order(GOLD, "buy", 1, "20000"))
        assert [
            act(exchange, "cancel-orders", session="A"),
            act(exchange, "cancel-orders", session="A", symbol="NONE-202610"),
            act(exchange, "sessions/disable", session="B"),
            act(exchange, "sessions/enable", session="B"),
            act(exchange, "clock", to=NOON),
            act(exchange, "announce", headline="Default", text="settings change on Monday"),
        ] == [200, 409, 200, 200, 200, 200]
        yield exchange


def test_the_api_gives_each_action_with_its_operator_and_reason(exchange):
    rows = audited(exchange)
    assert [(row["name"], row["session"], bool(row["refused"])) for row in rows] == [
        ("cancel_orders", "A", False),
        ("cancel_orders", "A", True),
        ("session_disabled", "B", False),
        ("session_enabled", "B", False),
        ("move_clock", None, False),
        ("announce", None, False),
    ]
    assert {(row["operator"], row["reason"]) for row in rows} == {(NAME, REASON)}
    assert rows[4]["terms"]["to"].startswith(NOON[:19])


def test_a_search_for_one_session_finds_what_was_done_to_it_and_what_was_refused(exchange):
    rows = audited(exchange, "kind=operator&session=A")
    assert [bool(row["refused"]) for row in rows] == [False, True]
    rows = audited(exchange, "kind=operator&session=B")
    assert [row["name"] for row in rows] == ["session_disabled", "session_enabled"]


def test_the_command_line_gives_the_same_operator_and_reason(exchange):
    found = journaled(exchange)
    assert [(each["operator"], each["reason"]) for each in found] == 6 * [(NAME, REASON)]
    text = zaraba("journal", "-c", exchange.config, "--session", "B").stdout
    assert f'action SessionDisabled session="B" operator="{NAME}" reason="{REASON}"' in text


def test_an_announcement_headed_default_is_not_logged_as_a_default(exchange):
    assert act(exchange, "announce", headline="Last", text="of all") == 200
    exchange.wait_for_event(
        "measure_taken", terms={"headline": "Last", "text": "of all", "kind": None}
    )
    logged = [event["event"] for event in exchange.events]
    assert "default_declared" not in logged


def test_a_switchover_has_its_operator_and_so_has_one_that_failed(tmp_path):
    with site_in(tmp_path, servers=1) as site:
        one, two = (
            site.start(name, more=OPERATOR, journal="lease_seconds = 600")
            for name in ("one", "two")
        )
        assert act(one, "switchover", to="three") == 409
        site.caught_up(two, one)
        assert act(one, "switchover", to="two") == 200
        site.until(lambda: is_ready(two))
        rows = audited(two)
    assert [(row["name"], row["terms"].get("to")) for row in rows] == [
        ("switchover", "three"),
        ("switchover_failed", None),
        ("switchover", "two"),
    ]
    assert "no standby named three" in rows[1]["terms"]["cause"]
    assert {(row["operator"], row["reason"]) for row in rows} == {(NAME, REASON)}


def test_the_sentences_of_a_format_1_journal_show_as_actions(tmp_path):
    folder = shutil.copytree(SAMPLES / "v1" / "stopped", tmp_path / "old")
    for path in folder.rglob("*"):
        path.chmod(0o700 if path.is_dir() else 0o600)
    with ForkedExchange(folder / "exchange.toml") as exchange:
        moves = [row for row in audited(exchange) if row["name"] == "move_clock"]
    assert [(row["operator"], row["terms"]["to"][:16]) for row in moves[:2]] == [
        ("admin", "2026-09-01T09:00"),
        ("admin", "2026-09-01T17:10"),
    ]


@pytest.mark.parametrize(
    ("text", "name", "terms"),
    [
        (
            "session A B was disabled by Ito: Unpaid fees",
            "action",
            {
                "action": "SessionDisabled",
                "session": "A B",
                "operator": "Ito",
                "reason": "Unpaid fees",
            },
        ),
        (
            "session A was enabled by Ito: paid",
            "action",
            {"action": "SessionEnabled", "session": "A", "operator": "Ito", "reason": "paid"},
        ),
        (
            "a switchover was asked for by Ito: an upgrade",
            "action",
            {"action": "Switchover", "to": None, "operator": "Ito", "reason": "an upgrade"},
        ),
        ("that paper was refused: too late", "refusal", {"text": "too late"}),
        ("anything else", "remark", {"text": "anything else"}),
    ],
)
def test_each_sentence_that_format_1_wrote_is_read(text, name, terms):
    entry = command_entry(0, Turn(7), ["remark", 7, text])
    assert (entry.name, entry.terms) == (name, terms)


@pytest.mark.parametrize(("operator", "reason"), [("Ops: Tokyo", "why"), ("Ops", "Tokyo: why")])
def test_an_old_sentence_is_split_as_the_disabled_session_remembers_it(operator, reason):
    turn = Turn(7, sessions={"A": SessionState(disabled=Disablement(7, operator, reason))})
    entry = command_entry(0, turn, ["remark", 7, "session A was disabled by Ops: Tokyo: why"])
    assert (entry.terms["operator"], entry.terms["reason"]) == (operator, reason)


@pytest.mark.parametrize(
    ("act", "session"),
    [
        ("session A was disabled", "A"),
        ("session A was enabled", "A"),
        (f"the clock was moved to {NOON}", None),
        ("a switchover was asked for", None),
    ],
)
def test_an_old_sentence_that_can_be_read_in_two_ways_stays_whole(tmp_path, act, session):
    text = f"{act} by {NAME}: {REASON}"
    with exchange_in(tmp_path) as running:
        config = running.config
    with closing(LocalDisk(tmp_path / "data")) as disk:
        journal = Journal(disk, FileLog(disk))
        now_ns = journal.history.time_ns
        turn = Turn(now_ns, commands=[("remark", now_ns, text)], decisions=Decisions().take())
        journal.append(turn, lambda: None)
        journal.log.drain()
    with ForkedExchange(config) as running:
        (row,) = audited(running)
    assert (row["operator"], row["summary"], row["session"]) == (None, text, session)
    assert text in zaraba("journal", "-c", config).stdout
