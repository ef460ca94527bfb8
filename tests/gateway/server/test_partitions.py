"""Partitions as whole exchanges, beside one exchange that takes the same orders."""

import csv
import io
import json
import re
import shutil
from contextlib import closing, contextmanager
from datetime import date, datetime

import pytest

from gateway.cli.contracts import Format
from gateway.cli.partition_statements import HEADINGS, combined_statements
from gateway.cli.statements import statements
from gateway.config import load_config
from gateway.journal.digests import state_digest
from gateway.journal.disk import LocalDisk
from gateway.journal.verification import verify
from gateway.system.clock import to_ns
from gateway.system.errors import UsageError
from matching.model.clearing.reports import Report
from matching.model.commands import AdvanceClock
from tests.support.exchange import GOLD, MEMBERS
from tests.support.forked_exchange import ForkedExchange
from tests.support.in_process import Rig
from tests.support.partitions import RUBBER, SPLIT, SWAPPED, write_partition
from tests.support.raw_client import RawClient, order
from zaraba import AdminError

DAY = date(2026, 9, 1)
TRADES = {GOLD: [(3, "20000"), (2, "20007")], RUBBER: [(4, "300.1"), (1, "299.7")]}
SYMBOLS = {"metals": [GOLD], "softs": [RUBBER], "whole": [GOLD, RUBBER]}
FIRMS = (
    MEMBERS.replace('id = "ACC1"', 'id = "ACC1"\nname = "=1+1"')
    + """
[[participant]]
id = "GOLD-ONLY"
qualifications = "gold"
clearer = { metals = "FIRM-A" }

[[participant]]
id = "TWO-CLEARERS"
clearer = { metals = "FIRM-A", "*" = "B" }

[[account]]
id = "007"
participant = "GOLD-ONLY"

[[account]]
id = "TWO"
participant = "TWO-CLEARERS"
position_limits = { GOLD = 5, RSS3 = 5 }
"""
)


def file_of(root, name, **tables):
    if name == "whole":
        return write_partition(root / name, None, split="", members=FIRMS)
    return write_partition(root / name, name, **{"members": FIRMS, **tables})


@contextmanager
def running(path):
    """It ends as a crash would, with no snapshot."""
    config = load_config(path)
    with closing(LocalDisk(config.journal.dir)) as disk:
        disk.lock()
        yield Rig(config, disk)


def order_in(symbol, *terms):
    return order(*terms).replace(GOLD, symbol)


def trade(rig, symbols, tag="first"):
    """A buys from B. Gives the OrderIDs, ExecIDs and trade ids that they are told."""
    a, b = rig.dial("A"), rig.dial("B")
    for client in (a, b):
        client.log_on(reset=True)
        rig.settle()
        client.take()  # After a crash, the last reports come again.
    reports = []
    for symbol in symbols:
        for lots, price in TRADES[symbol]:
            a.send("D", order_in(symbol, f"{tag}-{price}", "1", lots, price))
            reports.append(a.expect("150=0"))
            b.send("D", order_in(symbol, f"{tag}-{price}", "2", lots, price))
            reports += [b.expect("150=0"), b.expect("150=F"), a.expect("150=F")]
    return [
        {int(report[field]) for report in reports if field in report} for field in (37, 17, 527)
    ]


def move_clock(rig, to):
    processor = rig.exchange.processor
    processor.clock.move_to(to_ns(datetime.fromisoformat(f"{to}+09:00")))
    while not processor.catch_up() or processor.engine.has_clearing_work:
        rig.exchange.sequencer.turn_and_commit()
    processor.submit(AdvanceClock())
    rig.exchange.sequencer.turn_and_commit()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A folder in which each of the three has traded, and run the day."""
    root = tmp_path_factory.mktemp("partitions")
    for name, symbols in SYMBOLS.items():
        with running(file_of(root, name)) as rig:
            trade(rig, symbols)
            move_clock(rig, "2026-09-01T19:30")
    return root


@pytest.fixture
def root(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def files(root, *names):
    return [root / name / "exchange.toml" for name in names or ("metals", "softs")]


def combine(paths, day=DAY):
    return combined_statements([load_config(path) for path in paths], day)


def filed(root, name, table):
    with running(root / name / "exchange.toml") as rig:
        return list(rig.exchange.report_store.rows(DAY, table))


@pytest.mark.parametrize(
    ("name", "base"), [("whole", 0), ("metals", 78 * 10**14), ("softs", 69 * 10**14)]
)
def test_ids_count_on_from_the_partitions_base_through_a_crash_and_a_snapshot(tmp_path, name, base):
    path, symbols = file_of(tmp_path, name), SYMBOLS[name][:1]
    with running(path) as rig:
        first = trade(rig, symbols)
    with running(path) as rig:
        second = trade(rig, symbols, "second")
        rig.exchange.close()
    with running(path) as rig:
        assert rig.exchange.journal.history.position
        third = trade(rig, symbols, "third")
        digest = state_digest(rig.exchange.venue)
    for count, *rounds in zip((12, 24, 6), first, second, third, strict=True):
        assert sorted(number - base for ids in rounds for number in ids) == list(
            range(1, count + 1)
        )
    assert verify(LocalDisk(path.parent / "data")).digest == digest


def test_payment_numbers_are_unique_too(root):
    metals, softs = (
        {row[0] for row in filed(root, name, Report.PAYMENTS)} - {None}
        for name in ("metals", "softs")
    )
    assert (min(metals), min(softs)) == (78 * 10**14 + 1, 69 * 10**14 + 1)


def test_another_partitions_symbol_is_refused_with_its_name(tmp_path):
    with running(file_of(tmp_path, "softs")) as rig:
        assert set(rig.exchange.venue.product_states) == {"RSS3", "TSR20", "CORN", "SOY", "AZUKI"}
        a = rig.dial("A")
        a.log_on()
        for symbol in (GOLD, "GOLDR", f"{GOLD}-202612"):
            a.send("D", order_in(symbol, symbol))
            text = a.expect("150=8|103=1")[58]
            assert f"symbol {symbol} belongs to partition metals, and this is softs" in text
        a.send("D", order_in("TIN", "tin"))
        assert "symbol TIN is not listed" in a.expect("150=8|103=1")[58]


MOVED = SPLIT.replace('"rubber", ', "").replace(
    '"metals"', '"metals"\nmarkets = ["metals", "rubber"]'
)


@pytest.mark.parametrize(
    ("folder", "name", "split", "refusal"),
    [
        ("metals", "softs", SPLIT, "metals (number 78), and cannot become partition softs"),
        ("metals", None, "", "cannot become an exchange with no partitions"),
        ("whole", "metals", SPLIT, "is that of an exchange with no partitions"),
        ("metals", "metals", MOVED, "RSS3 cannot move from partition softs to metals"),
        ("softs", "softs", MOVED, "RSS3 cannot move from partition softs to metals"),
    ],
)
def test_a_journal_keeps_its_partition(root, folder, name, split, refusal):
    path = write_partition(root / folder, name, split=split, members=FIRMS)
    [segment] = path.parent.glob("data/journal/*.log")
    before = segment.read_bytes()
    with pytest.raises(UsageError, match=re.escape(refusal)), running(path):
        pass
    assert segment.read_bytes() == before


def test_the_other_partitions_may_be_divided_again(root):
    split = "".join(
        f'[[partition]]\nname = "{name}"\n' for name in ("metals", "rubber", "agricultural")
    )
    with running(file_of(root, "metals", split=split)) as rig:
        assert rig.exchange.venue.reference_data.partition.home_of(RUBBER) == "rubber"


def test_combined_statements_are_those_of_one_exchange(root):
    combined = combine(files(root, "softs", "metals"))
    whole = [
        dict(zip(HEADINGS, row, strict=True)) for row in filed(root, "whole", Report.STATEMENTS)
    ]
    assert combined == whole
    by_account = {row["account"]: row for row in combined}
    assert by_account["HOUSE-A"]["trade_variation"] == str(3 * 7 * 1000 - 4 * 2000)
    assert [by_account[account]["clearer"] for account in ("007", "TWO")] == [
        "FIRM-A",
        "TWO-CLEARERS",
    ]


def test_statements_are_read_from_the_journal_when_no_snapshot_has_them(root):
    expected = combine(files(root))
    for folder in ("snapshots", "reports"):
        shutil.rmtree(root / "softs" / "data" / folder)
    assert combine(files(root)) == expected
    assert not (root / "softs" / "data" / "reports").exists()


def test_the_command_prints_a_table_csv_or_json(finished, capsysbinary):
    def printed(form):
        statements(files(finished), "2026-09-01", form)
        return capsysbinary.readouterr().out.decode()

    rows = json.loads(printed(Format.JSON))
    assert rows == combine(files(finished))
    table = printed(Format.TABLE).splitlines()
    assert (tuple(table[0].split()), len(table)) == (HEADINGS, len(rows) + 1)
    text = printed(Format.CSV)
    assert text.startswith("\ufeffparticipant,")
    sheet = {row["account"]: row for row in csv.DictReader(io.StringIO(text))}
    assert "'007" in sheet
    assert sheet["ACC1"]["name"] == "'=1+1"
    assert sheet["B"]["trade_variation"] == "-13000"


@pytest.mark.parametrize(
    ("names", "day", "refusal"),
    [
        (["metals"], DAY, "no file is given for partition softs"),
        (["metals", "softs", "metals"], DAY, "partition metals is given twice"),
        (["metals", "whole"], DAY, "is not a partition's file"),
        ([], date(2026, 9, 2), "has not finished 2026-09-02: it has run the days up to 2026-09-01"),
        ([], date(2026, 8, 31), "has no record of trading day 2026-08-31"),
    ],
)
def test_statements_that_would_not_be_whole_are_refused(finished, names, day, refusal):
    with pytest.raises(UsageError, match=refusal):
        combine(files(finished, *names), day)


def test_one_partition_that_is_behind_holds_up_the_statements(root):
    shutil.rmtree(root / "softs" / "data")
    with pytest.raises(UsageError, match="holds no journal"):
        combine(files(root))
    with running(file_of(root, "softs")) as rig:
        move_clock(rig, "2026-09-01T17:59")
        with pytest.raises(UsageError, match="partition softs has not finished 2026-09-01"):
            combine(files(root))
        move_clock(rig, "2026-09-01T18:01")
        assert combine(files(root))


@pytest.mark.parametrize(
    ("tables", "refusal"),
    [
        ({"journal": 'dir = "../metals/data"'}, "the journal is that of partition metals"),
        ({"split": MOVED}, r"\[\[partition\]\] tables differ"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(root, tables, refusal):
    file_of(root, "softs", **tables)
    with pytest.raises(UsageError, match=refusal):
        combine(files(root))


def test_the_files_may_list_the_partitions_in_any_order(root):
    statements = combine(files(root))
    file_of(root, "softs", split=SWAPPED)
    assert combine(files(root)) == statements


def test_an_account_with_two_owners_is_not_added_up(root):
    shutil.rmtree(root / "softs" / "data")
    members = FIRMS.replace('participant = "GOLD-ONLY"', 'participant = "FIRM-A"')
    with running(file_of(root, "softs", members=members)) as rig:
        move_clock(rig, "2026-09-01T19:30")
    with pytest.raises(UsageError, match="account 007 was GOLD-ONLY, but FIRM-A"):
        combine(files(root))


def test_the_admin_api_and_clearing_take_a_partitions_ids(tmp_path):
    base = 69 * 10**14
    with (
        ForkedExchange(file_of(tmp_path, "softs")) as exchange,
        RawClient(exchange.fix_address, "A") as a,
        RawClient(exchange.fix_address, "B") as b,
    ):
        assert exchange.admin("status")["partition"] == "softs"
        a.log_on()
        b.log_on()
        a.send("D", order_in(RUBBER, "buy", "1", 2, "300"))
        a.expect(f"150=0|37={base + 1}")
        for number in (1, 2):
            b.send("D", order_in(RUBBER, f"sell-{number}", "2", 1, "300"))
            a.expect(f"150=F|527={base + number}")
        exchange.admin("bust", {"trade_id": base + 2, "reason": "a test"})
        a.expect("150=H")
        assert exchange.admin(f"order-history?order_id={base + 1}")
        limits = {"position_limits": {"gold": 9, "rss3": 9}, "reason": "a test"}
        exchange.admin("accounts/TWO", limits, method="PATCH")

        exchange.admin("clock", {"to": "2026-09-01T19:30:00+09:00"})
        trades = exchange.admin(f"reports/{DAY}/trades")["rows"]
        assert {row["trade_id"] for row in trades} == {base + 1}
        sheet = exchange.admin(f"reports/{DAY}/trades?format=csv")
        assert sheet.splitlines()[1].startswith(f"'{base + 1},")
        with pytest.raises(AdminError, match="has no standing trade"):
            exchange.admin("bust", {"trade_id": 78 * 10**14 + 1, "reason": "another's"})
