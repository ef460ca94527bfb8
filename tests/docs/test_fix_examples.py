"""The FIX pages say what the exchange does, and leave out no message or reject code."""

import ast
import re
from contextlib import ExitStack
from importlib import import_module

import pytest

from gateway.fix.clearing import allocations, trade_filings
from gateway.fix.market_data import service
from gateway.fix.wire import dialect
from gateway.fix.wire.versions import CLEARING_TYPES
from tests.docs.fix_examples import DOCS, PAGES, Performance, blocks_of
from tests.support.exchange import exchange_in
from tests.support.fix_harness import FixHarness
from tools.core import module_name

FIX = DOCS.parent / "gateway/fix"
SOURCES = sorted({*FIX.rglob("*.py")} - {*FIX.glob("clearing/*.py")})
EXAMPLES = {
    f"{page.name}:{number}": block
    for page in PAGES
    for number, block in blocks_of(page.read_text())
}

OF_A = 'participant = "FIRM-A"\naccount = "HOUSE"'
SESSIONS = {
    "A": OF_A,
    "A42": f'{OF_A}\nversion = "FIX.4.2"',
    "A50": f'{OF_A}\nversion = "FIX.5.0SP2"',
    "B": "",
    "C": "",  # Each of these three is in one example, as a run reports on all that a firm holds.
    "D": "",
    "E": "",
    "NEW": "",
    "NEW42": 'version = "FIX.4.2"',
    "NEW50": 'version = "FIX.5.0SP2"',
    "COD": "cancel_on_disconnect = true",
    "SLOW": "max_orders_per_second = 1",
    "COPY": 'participant = "FIRM-A"\nrole = "drop-copy"',
    "DMA1": 'participant = "FIRM-A"\nrole = "dma"\naccount = "CLIENT"\nmax_order_lots = 10',
}
MEMBERS = """
[[participant]]
id = "FIRM-A"
[[account]]
id = "HOUSE"
participant = "FIRM-A"
[[account]]
id = "CLIENT"
participant = "FIRM-A"
kind = "customer"
[[account]]
id = "OMNI"
participant = "FIRM-A"
kind = "customer-omnibus"
[[account]]
id = "STP"
participant = "FIRM-A"
self_trade_prevention = true
""" + "".join(
    f'[[session]]\ncomp_id = "{name}"\npassword = "secret"\n{terms}\n'
    for name, terms in SESSIONS.items()
)


LAST_START = "2026-10-20"  # Each example takes a day or two, and their month ends on the 27th.


@pytest.fixture(scope="module")
def started():
    with ExitStack() as stack:
        yield stack, []


@pytest.fixture
def exchange(started, tmp_path_factory):
    """One serves many examples, until its calendar has run too far."""
    stack, exchanges = started
    if not exchanges or exchanges[-1].admin("status")["trading_day"] > LAST_START:
        stack.close()
        folder = tmp_path_factory.mktemp("exchange")
        fresh = exchange_in(folder, members=MEMBERS, journal="sync = false")
        exchanges.append(stack.enter_context(fresh))
    return exchanges[-1]


@pytest.fixture
def harness(exchange):
    """Each example leaves a new trading day behind it, with the same base prices."""
    harness = FixHarness(exchange)
    base_prices, day = harness.base_prices(), harness.admin("status")["trading_day"]
    yield harness
    while harness.phase() != "CONTINUOUS" or harness.admin("status")["trading_day"] == day:
        harness.let_pass(days=1)
    for symbol, price in harness.base_prices().items():
        if price != base_prices.get(symbol, price):
            harness.action("base-price", symbol=symbol, price=base_prices[symbol])


@pytest.mark.parametrize("place", EXAMPLES)
def test_the_example_is_true(harness, place):
    Performance(harness).play(EXAMPLES[place])


PING, PONG = "A> 35=1 112=x\n", "A< 35=0 112=x\n"


@pytest.mark.parametrize(
    ("block", "complaint"),
    [
        (PING + "A< 35=0 112=y\n", "but got"),
        (PING + "A< 35=0\n", "but got"),
        (PING + "A< 35=0 112=x 58=more\n", "but got"),
        (PING + "A< 35=0 112={time}\n", "but got"),
        (PING + "A< 35=0 112={id}\nA> 35=1 112=y\nA< 35=0 112={id}\n", "but got"),
        (PING + PONG + PONG, "did not get"),
        (PING + PING + PONG, "also got"),
        (PING + PONG + "and so on\n", "cannot read"),
        (PING + "A< 112=x\n", "cannot read"),
        (PING, "must show an answer"),
    ],
)
def test_a_wrong_example_fails(exchange, block, complaint):
    with pytest.raises(AssertionError, match=complaint):
        Performance(FixHarness(exchange)).play(block)


def nodes_of(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, kind)]


def answered_types():
    """The keys that each service's `answers` returns."""
    for path in SOURCES:
        for function in nodes_of(path, ast.FunctionDef):
            if function.name == "answers":
                names = vars(import_module(module_name(path.relative_to(DOCS.parent).as_posix())))
                match function.body[-1].value:
                    case ast.Dict(keys=keys):
                        for key in keys:
                            yield key.value if isinstance(key, ast.Constant) else names[key.id]
                    case ast.Call(args=[]):
                        yield from CLEARING_TYPES
                    case call:
                        yield from names[call.args[0].id]


def first_column(heading):
    text = "".join(page.read_text() for page in PAGES)
    (rows,) = re.findall(rf"^\| {heading} \|.*\n\|-.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    return [row.split("|")[1].strip() for row in rows.splitlines()]


def test_every_answered_type_is_listed_and_has_an_example():
    answered = set(answered_types())
    listed = set(re.findall(r"\((\w\w?)\)", " ".join(first_column("You send"))))
    assert listed == answered | {"j"}
    assert answered <= set(re.findall(r"> 35=(\w+)", "".join(EXAMPLES.values())))


def test_the_tables_of_reject_codes_are_those_of_the_code():
    assert set(first_column(103)) == {*dialect.ORDER_REFUSAL_CODES.values(), dialect.OTHER}
    assert set(first_column(102)) == {*dialect.CHANGE_REFUSAL_CODES.values(), dialect.OTHER}
    of_trades = {*trade_filings.REFUSAL_CODES.values(), trade_filings.INVALID_TRADE_TYPE}
    assert set(first_column(751)) == {*of_trades, dialect.OTHER}
    assert set(first_column(88)) == {*allocations.REFUSAL_CODES.values(), allocations.OTHER}
    assert set(first_column(281)) == {*service.REJECT_CODES.values(), "absent"}
