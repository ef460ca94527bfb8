"""Which keys are terms, and a takeover from a journal that does not tell them all."""

import time
from contextlib import closing, contextmanager
from datetime import datetime
from typing import get_args

import pytest

from gateway.config import load_config
from gateway.config.tables import ConfigFile
from gateway.exchange.exchange import Runtime, open_exchange
from gateway.exchange.node_status import NodeStatus
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.members.rows import MODELS
from gateway.members.settings import NODES_OWN
from gateway.parsing.fields import TomlTable
from gateway.system.background import Inline
from gateway.system.clock import MovableClock, WallClock, to_ns
from matching.model.doubt import DoubtCause
from tests.gateway.journal.test_formats import copy_of
from tests.support.exchange import PASSWORD, TOKEN, write_config
from tests.support.partitions import PRICES, SPLIT, name_partition

CLOCK = "[clock]\nstart = 2026-09-01T08:30:00+09:00\nspeed = 0\n"
# Every key of these tables is journaled, with no list to add it to.
WHOLE_TABLES = {*MODELS, "exchange"}
TERMS = {
    *("admin.token", "operator.name", "operator.token", "operator.rights", "base_prices"),
    *("clock.start", "clock.speed", "partition.name", "partition.markets"),
}


def every_key():
    for heading, field in ConfigFile.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        tables = [each for each in kinds if TomlTable in getattr(each, "__mro__", ())]
        if not tables:
            yield heading
        elif heading not in WHOLE_TABLES:
            yield from (f"{heading}.{key}" for key in tables[0].model_fields)


def test_every_key_is_either_a_term_or_the_nodes_own():
    own = [f"{heading}.{key}" for heading, keys in NODES_OWN.items() for key in keys]
    assert sorted(every_key()) == sorted([*own, *TERMS])


@contextmanager
def as_node(path, name, takeovers=1):
    """It has won an epoch, on this copy of the journal. Nothing here reaches NATS."""
    text = path.read_text()
    path.write_text(text.replace("[journal]\n", '[journal]\nnats = "127.0.0.1"\nstream = "S"\n'))
    config = load_config(path)
    path.write_text(text)
    status = NodeStatus(name, "S", takeovers=takeovers)
    runtime = Runtime(lambda: None, time.monotonic_ns, Inline(), node_status=status)
    with closing(LocalDisk(config.journal.dir)) as disk:
        disk.lock()
        yield open_exchange(
            config, lambda: Journal(disk, FileLog(disk, sync=False), is_replica=True), runtime
        )


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def terms_of(exchange):
    config = exchange.config
    return (
        (config.comp_id, config.clock.speed, config.limits, config.rulebook),
        config.split and {name: set(each) for name, each in config.split.markets.items()},
        (config.file.exchange.pre_open_seconds, exchange.venue.reference_data.base_prices),
        (exchange.token_owners, [each.strict for each in config.sessions]),
    )


@pytest.mark.parametrize(
    ("old", "new", "keys"),
    [
        ("[exchange]", '[exchange]\ncomp_id = "OTHER"', ["exchange.comp_id"]),
        ("[exchange]", "[exchange]\npre_open_seconds = 5", ["exchange.pre_open_seconds"]),
        ("speed = 0", "speed = 2", ["clock.speed"]),
        ("gap_messages = 7", "order_lots = 7", ["limits.order_lots", "limits.gap_messages"]),
        (TOKEN, "another", ['operator "admin".token']),
        ('id = "FIRM-A"', 'id = "FIRM-A"\ntoken = "of-a"', ['participant "FIRM-A".token']),
        ('comp_id = "B"', 'comp_id = "B"\nstrict = true', ['session "B".strict']),
        ('GOLD = "20000"', 'GOLD = "20100"', ["base_prices.GOLD"]),
        ("[limits]", '[[partition]]\nname = "x"\nmarkets = []\n[limits]', ["partition.x"]),
        ("speed = 0", "speed = 0.0", []),
        ("busy_poll_us = 0", "busy_poll_us = 1", []),
    ],
)
def test_a_takeover_keeps_a_term_and_names_it(tmp_path, old, new, keys):
    path = write_config(tmp_path, base_prices=PRICES, more=f"{SPLIT}\n[limits]\ngap_messages = 7")
    name_partition(path, "metals")
    with as_node(path, "one", 0) as first:
        terms = terms_of(first)
    edit(path, old, new)
    with as_node(path, "two") as second:
        assert terms_of(second) == terms
        assert list(second.runtime.node_status.differences) == keys
        assert not second.venue.doubts


def test_a_session_with_no_password_is_shut_on_a_node_that_others_can_reach(tmp_path):
    path = write_config(tmp_path, members='[[session]]\ncomp_id = "A"\n')
    with as_node(path, "one", 0):
        pass
    edit(path, 'comp_id = "A"', f'comp_id = "A"\npassword = "{PASSWORD * 3}"')
    edit(path, '[fix]\nlisten = "127.0.0.1', '[fix]\nplaintext = true\nlisten = "0.0.0.0')
    with as_node(path, "two") as second:  # It opens no socket.
        assert second.config.sessions[0].password.get_secret_value() not in ("", PASSWORD * 3)


@pytest.fixture
def format_1(tmp_path):
    return copy_of(tmp_path, "v1", "killed") / "exchange.toml"


def test_format_1_is_taken_over_unaided_by_a_file_that_agrees_and_then_tells_all(format_1):
    with as_node(format_1, "two") as second:
        assert not second.runtime.node_status.differences
        assert not second.venue.doubts
        terms = terms_of(second)
    edit(format_1, PASSWORD, "an-old-one")
    edit(format_1, CLOCK, "")
    with as_node(format_1, "three") as third:
        assert terms_of(third) == terms
        assert not third.venue.doubts
        assert third.runtime.node_status.differences == ('session "A".password', "clock.speed")


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        (CLOCK, "", "clock.speed"),
        ('comp_id = "B"', 'comp_id = "B"\nstrict = true', 'session "B".strict'),
        (f'password = "{PASSWORD}"', "", 'session "A".password'),
    ],
)
def test_format_1_is_in_doubt_if_the_file_is_seen_to_differ(format_1, old, new, key):
    edit(format_1, old, new)
    with as_node(format_1, "two") as second:
        [doubt] = second.venue.doubts
        assert (doubt.cause, key in doubt.text) == (DoubtCause.TERMS, True)
        assert isinstance(second.processor.clock, MovableClock)
        assert second.processor.clock_ns < to_ns(datetime.fromisoformat("2026-09-04T00:00Z"))
        sessions = second.config.sessions
        assert [(each.strict, bool(each.password)) for each in sessions] == [(False, True)] * 3


@pytest.mark.parametrize(
    ("edited", "is_shipped", "differences"),
    [
        ("halt_seconds = 60 }", False, ("exchange.rulebook",)),
        ("halt_seconds = 60 }", True, ()),
        ('halt_seconds = 30 }\n[calendar]\nno_holiday_trading_on = ["01-01"]', False, ()),
    ],
)
def test_format_1_takes_only_what_this_release_has_changed_in_a_rulebook(
    format_1, monkeypatch, edited, is_shipped, differences
):
    edit(format_1.with_name("rulebook.toml"), "halt_seconds = 30 }", edited)
    if is_shipped:
        monkeypatch.setattr("gateway.exchange.terms.shipped_rulebooks", lambda: ["rulebook.toml"])
    with as_node(format_1, "two") as second:
        is_adopted = second.venue.reference_data.rulebook == load_config(format_1).rulebook
        assert (second.runtime.node_status.differences, is_adopted) == (
            differences,
            not differences,
        )
        assert not second.venue.doubts


@pytest.mark.parametrize(("clock", "doubts"), [("", 0), (CLOCK, 1)])
def test_format_1_on_the_wall_clock_stays_on_it(format_1, monkeypatch, clock, doubts):
    with closing(LocalDisk(format_1.parent / "data")) as disk:
        stopped_ns = Journal(disk, FileLog(disk, sync=False)).history.time_ns
    ahead_ns = stopped_ns - time.time_ns()
    monkeypatch.setattr(time, "time_ns", lambda real=time.time_ns: real() + ahead_ns)
    edit(format_1, CLOCK, clock)
    with as_node(format_1, "two") as second:
        assert isinstance(second.processor.clock, WallClock)
        assert [each.cause for each in second.venue.doubts] == [DoubtCause.TERMS] * doubts
