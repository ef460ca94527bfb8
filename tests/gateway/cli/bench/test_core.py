import json
import subprocess
import sys
from importlib.util import find_spec

import pytest

from gateway.cli.bench.core import rounds
from gateway.cli.bench.core.deep_book import REQUESTS, DeepBook, Shape
from gateway.cli.bench.core.findings import targets
from gateway.cli.bench.core.growth import DepthCosts
from gateway.cli.bench.core.order_tape import read_tape
from gateway.cli.bench.measure import BenchError
from gateway.cli.bench.report import Findings, print_tables, this_machine
from gateway.system.errors import UsageError
from tests.support.programs import require_that

HEADER = "action,order,side,price,qty,fills\n"
# Order 1 is reduced after a fill and keeps its place, which it loses in the other books.
ROWS = """\
new,1,sell,10.01,10,
new,2,sell,10.01,5,
new,3,buy,9.5,7,
take,4,buy,10.01,2,1:2
replace,1,sell,10.01,3,
take,5,buy,10.01,4,1:3 2:1
replace,3,buy,9.6,7,
take,6,sell,9.6,1,3:1
cancel,3,buy,9.6,6,
"""


@pytest.fixture
def tape_file(tmp_path):
    def write(rows=ROWS):
        path = tmp_path / "tape.csv"
        path.write_text(HEADER + rows)
        return path

    return write


def test_the_command_gives_each_figure_with_its_target(tape_file):
    options = ["--measure=core", f"--tape={tape_file()}", "--resting-orders=200", "--rounds=2"]
    command = [sys.executable, "-m", "gateway.cli", "bench", *options, "--format=json"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    figures = json.loads(run.stdout)
    assert figures["sides"]["book"]["fills"] == figures["sides"]["engine"]["fills"] == 4
    assert len(figures["depth"]["one_price"]["deep_ns"]["cancel"]) == 2
    by_key = {target["key"]: target for target in figures["targets"]}
    assert by_key["spread_amend"]["met"] == (by_key["spread_amend"]["figure"] <= 1.5)


@pytest.mark.parametrize("library", ["liquibook", "lightmatchingengine"])
def test_another_books_fills_are_counted_and_may_differ(library, tape_file):
    require_that(find_spec(library), f"{library} is not installed")
    replays = rounds.replay_rounds(read_tape(tape_file()), 1)[library]
    assert (replays.fills, replays.listed_fills) == (3, 2)


def test_an_absent_library_is_left_out(tape_file, monkeypatch):
    monkeypatch.setattr(rounds, "find_spec", lambda name: None)
    replays = rounds.replay_rounds(read_tape(tape_file()), 1)
    assert list(replays) == ["book", "engine"]
    assert targets(replays, {}) == []


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("1:3 2:1", "2:4", "fill 2 is order 5 taking 3 from order 1, where the tape lists"),
        ("cancel,3,buy", "cancel,3,sell", "the cancel of order 3 was refused"),
    ],
)
def test_a_run_that_departs_from_the_tape_fails(old, new, complaint, tape_file):
    with pytest.raises(BenchError, match=complaint):
        rounds.replay_rounds(read_tape(tape_file(ROWS.replace(old, new))), 1)


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("", "no row after its header"),
        ("new,1,buy", "row 2, column price: is empty"),
        ("add,1,buy,1,1,", "action 'add'"),
        ("new,1,bid,1,1,", "side 'bid'"),
        ("new,1,buy,x,1,", "'x' must be a number"),
        ("new,1,buy,0,1,", "price 0"),
        ("new,1,buy,1,0,", "quantity '0'"),
        ("cancel,1,buy,1,1,", "order 1 is not in the book"),
        ("take,1,buy,1,1,9:1", "order 9 is not in the book"),
        ("new,1,buy,1,1,\nnew,1,buy,1,1,", "row 3: order 1 has been entered already"),
    ],
)
def test_a_bad_tape_is_refused_with_its_fault(rows, complaint, tape_file):
    with pytest.raises(UsageError, match=complaint):
        read_tape(tape_file(rows))


def test_a_tape_reads_the_same_from_a_spreadsheet(tape_file, tmp_path):
    saved = f"注文\n\n{HEADER}{ROWS}".upper().replace(",", ";").replace(".", ",")
    (tmp_path / "saved.csv").write_bytes(saved.replace("\n", "\r\n").encode("cp932"))
    tape = read_tape(tmp_path / "saved.csv")
    assert (tape.tick, tape.rows[2].ticks, tape) == ("0.01", 950, read_tape(tape_file()))


def test_a_missing_tape_is_refused(tmp_path):
    with pytest.raises(UsageError, match="cannot read"):
        read_tape(tmp_path / "none.csv")


@pytest.mark.parametrize("shape", Shape)
def test_a_round_leaves_the_book_as_deep_as_it_was(shape):
    deep = DeepBook(50, shape, 5)
    deep.fill()
    deep.time_round()
    books = deep._engine.venue.books.values()
    prices = [order.price for book in books for order in book.orders()]
    assert len(prices) == 50
    assert (len(set(prices)) == 1) == (shape is Shape.ONE_PRICE)


def test_the_tables_say_which_targets_are_met(capsys):
    shallow = {request: [1000.0] for request in REQUESTS}
    growth = DepthCosts(10, 100, shallow, shallow | {"cancel": [1600.0]}, 600)
    sides = {"book": rounds.Replays([3.0]), "liquibook": rounds.Replays([2.0])}
    findings = Findings({}, [], "Left out.", targets(sides, {Shape.SPREAD: growth}))
    print_tables(findings, this_machine(None))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "Book ÷ liquibook 1.50 > 1 yes" in lines
    assert "Growth in cancel cost, over prices 1.60 ≤ 1.5 no" in lines
    assert "Bytes an order, over prices 600.00 ≤ 600 yes" in lines
    assert "Left out." in lines
