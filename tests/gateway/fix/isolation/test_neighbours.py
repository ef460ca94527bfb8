"""One client misbehaves on a real server, and another is answered all the while."""

import socket
import threading
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

import pytest

from tests.support.exchange import GOLD, PASSWORD, exchange_in
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import RawClient, order, utc
from tests.support.versions import VERSIONS, comp_id_in

pytestmark = in_one_version

SYMBOL = "AAPL"
LEVELS = 1000
SESSIONS = 50
_ids = count()


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    """Every session is a firm of its own. Bids rest at each price from 1 to `LEVELS`."""
    members = "".join(
        f'[[session]]\ncomp_id = "{comp_id_in(version, name)}"\n'
        f'version = "{version}"\npassword = "{PASSWORD}"\n'
        for version in VERSIONS
        for name in (f"S{number}" for number in range(SESSIONS))
    )
    tables = {"rulebook": "plain", "base_prices": "", "journal": "sync = false"}
    limits = '[limits]\nunsent_bytes = "16 MiB"'
    folder = tmp_path_factory.mktemp("exchange")
    with exchange_in(folder, members=members, more=limits, **tables) as exchange:
        with RawClient(exchange.fix_address, "S0") as maker:
            maker.log_on()
            enter(maker, [bid(price) for price in range(1, LEVELS + 1)])
        yield exchange
        assert exchange.running


@pytest.fixture(scope="module")
def unused():
    return (f"S{number}" for number in range(1, SESSIONS))


@pytest.fixture
def join(exchange, unused, fix_version):
    with ExitStack() as clients:

        def log_on(**options):
            name = comp_id_in(fix_version, next(unused))
            client = clients.enter_context(
                RawClient(exchange.fix_address, name, version=fix_version)
            )
            client.log_on(**options)
            return client

        yield log_on


def bid(price=1, client_id=None, side="1", lots=1):
    return order(client_id or f"o{next(_ids)}", side, lots, price).replace(GOLD, SYMBOL)


def book_request(kind):
    return f"262=m{next(_ids)}|263={kind}|264=0|267=1|269=0|146=1|55={SYMBOL}|"


def enter(client, orders):
    client.write(*(client.frame("D", each) for each in orders))
    return [client.expect("35=8|150=0") for _ in orders]


def is_served(client):
    """Returns the id of its order. Ids rise in the order in which the exchange takes them."""
    order_id = int(enter(client, [bid()])[0][37])
    client.expect_nothing()
    return order_id


@contextmanager
def flooding(client, make_frames):
    """Sends without pause, and discards the answers. Gives a way to wait for one more batch."""
    stop, sent = threading.Event(), threading.Semaphore(0)

    def send():
        while not stop.is_set():
            client.write(*make_frames())
            sent.release()

    def discard():
        with suppress(OSError):
            while client._socket.recv(1 << 20):
                pass

    sender, reader = threading.Thread(target=send), threading.Thread(target=discard)
    sender.start()
    reader.start()
    try:
        yield lambda: sent.acquire(timeout=20)
    finally:
        stop.set()
        sender.join()
        client._socket.shutdown(socket.SHUT_RDWR)
        reader.join()


def test_a_client_that_drips_bytes(join):
    dripper, quiet = join(), join()
    *bytes_before, last = dripper.frame("D", bid())
    for byte in bytes_before:
        dripper.write(byte)
        latest = is_served(quiet)
    dripper.write(last)
    assert int(dripper.expect("35=8|150=0")[37]) > latest


FLOODS = {
    "orders": lambda client: [client.frame("D", f"{bid()}59=3|") for _ in range(300)],
    "test requests": lambda client: [client.frame("1", "112=again|") for _ in range(300)],
    "garbage": lambda _: ["8=FIX.4.4\x019=x\x01" * 1000],
    "tiny fields": lambda client: [client.frame("D", bid() + "1=a|" * 15_000)],
    "deep snapshots": lambda client: [client.frame("V", book_request(0)) for _ in range(20)],
}


@pytest.mark.parametrize("flood", FLOODS)
def test_a_flood_that_ends_only_once_another_client_has_been_served(join, flood):
    flooder, quiet = join(), join()
    with flooding(flooder, lambda: FLOODS[flood](flooder)) as another_batch:
        for _ in range(3):
            assert another_batch()
            is_served(quiet)


def test_a_huge_resend_holds_nobody_up(join):
    asker, quiet = join(), join()
    enter(asker, [bid() for _ in range(2000)])
    asker.write(*(asker.frame("2", "7=1|16=0|") for _ in range(100)))
    asker.expect("35=4|43=Y")
    # Some 50 MB are now owed, which is more than the sockets between us can hold.
    for _ in range(10):
        is_served(quiet)
    asker.expect("35=8|34=2|43=Y")


def test_a_client_that_stops_reading_is_dropped(join, exchange):
    b, a = join(), join()
    dropped_before = exchange.metric("zaraba_slow_readers_total")
    with suppress(OSError):
        while exchange.metric("zaraba_slow_readers_total") == dropped_before:
            b.write(*(b.frame("1", f"112={'x' * 60_000}|") for _ in range(50)))
    dropped = exchange.wait_for_event("slow_reader_dropped", session=b.comp_id)
    assert "16777216 bytes are unsent (unsent_bytes)" in dropped["cause"]
    exchange.wait_for_event("logged_off", session=b.comp_id)
    is_served(a)


@in_every_version
def test_a_link_that_dies_silently_is_released(join, exchange):
    dead = join(heartbeat=1)
    with RawClient(exchange.fix_address, dead.comp_id, next_out=2, version=dead.version) as again:
        exchange.wait_for_event("logged_off", session=dead.comp_id)
        again.connect(exchange.fix_address).log_on()
        is_served(again)
    # By the exchange's own messages, it gave up before a third interval had ended.
    last_words = [message[35] for message in iter(dead.read, None)]
    assert "1" in last_words
    assert len(last_words) <= 3


@in_every_version
def test_resends_while_orders_fill_lose_and_double_nothing(join):
    a, b = join(), join()
    enter(a, [bid(5000) for _ in range(30)])
    for _ in range(30):
        a.send("2", "7=1|16=0|")
        b.send("D", bid(5000, side="2"))
        b.expect("150=0")
        b.expect("150=F")
    a.send("2", "7=1|16=0|")
    a.send("1", "112=end|")
    fresh, resent = [], set()
    while (message := a.read()).get(112) != "end":
        if message.get(150) == "F":
            (resent.add if message.get(43) == "Y" else fresh.append)((message[34], message[17]))
    assert len(fresh) == len(set(fresh)) == 30
    assert resent == set(fresh)


def test_no_session_reaches_the_orders_or_accounts_of_another(join, exchange):
    owner, other = join(), join()
    theirs = enter(owner, [bid(2, "mine", lots=7)])[0]
    about = f"41=mine|37={theirs[37]}|1={theirs[1]}|"
    other.send("F", f"11=x1|{about}55={SYMBOL}|54=1|60={utc()}|")
    other.send("G", bid(3, "x2") + about)
    for _ in range(2):
        other.expect("35=9|37=NONE|39=8|102=1")

    refusals = []
    for account in (theirs[1], "NOBODY"):
        other.send("D", f"{bid()}1={account}|")
        refusals.append(other.expect("35=8|150=8|37=NONE")[58].replace(account, ""))
    assert refusals[0] == refusals[1]  # Nor does it learn which accounts exist.

    own = enter(other, [bid(2, "mine")])[0]
    assert (own[1], own[38]) == (other.comp_id, "1")
    other.send("G", f"{bid(2, 'x3')}41=mine|1={theirs[1]}|")
    other.expect(f"35=9|37={own[37]}")
    other.send("D", f"115={owner.comp_id}|{bid()}")
    other.expect(f"35=8|150=0|1={other.comp_id}")

    other.comp_id, name = owner.comp_id, other.comp_id
    other.send("F", f"11=x4|41=mine|55={SYMBOL}|54=1|60={utc()}|")
    other.expect(f"35=3|373=9|56={name}")
    other.expect("35=5")

    owner.expect_nothing()
    owner.send("F", f"11=c1|41=mine|55={SYMBOL}|54=1|60={utc()}|")
    owner.expect("35=8|150=4|38=7|41=mine")
