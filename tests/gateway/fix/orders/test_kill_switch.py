"""The DMA kill switch over FIX. One exchange, which is restarted, has a broker for each version."""

from contextlib import ExitStack

import pytest

from tests.support.dictionary import validate
from tests.support.exchange import GOLD, client_of, exchange_in
from tests.support.fix_harness import assert_reads
from zaraba import AdminError

VERSIONS = {"42": "FIX.4.2", "44": "FIX.4.4", "50": "FIX.5.0SP2"}
FIRM = """
[[participant]]
id = "F{n}"
[[account]]
id = "C{n}"
participant = "F{n}"
kind = "customer"
[[session]]
comp_id = "BROKER{n}"
max_order_lots = 500
participant = "F{n}"
version = "{version}"
[[session]]
comp_id = "COPY{n}"
participant = "F{n}"
version = "{version}"
role = "drop-copy"
[[session]]
comp_id = "DMA{n}"
participant = "F{n}"
version = "{version}"
role = "dma"
max_order_lots = 10
"""


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    members = "".join(FIRM.format(n=n, version=version) for n, version in VERSIONS.items())
    folder = tmp_path_factory.mktemp("exchange")
    with exchange_in(folder, members=members, journal="sync = false") as exchange:
        yield exchange


def log_on(exchange, comp_id):
    return client_of(exchange, comp_id, version=VERSIONS[comp_id[-2:]], password=None, reset=True)


def expect(client, *lines):
    messages = client.sync()
    for message in messages:
        validate(message)
    assert_reads(messages, lines)


def news(client, headline, *lines):
    client.send("B", [(148, headline), (33, len(lines)), *[(58, line) for line in lines]])


@pytest.mark.parametrize("n", VERSIONS)
def test_a_broker_stops_its_client_and_sees_it_all_on_its_drop_copy(exchange, n):
    with ExitStack() as stack:
        names = (f"BROKER{n}", f"COPY{n}", f"DMA{n}", "BROKER42" if n == "44" else "BROKER44")
        broker, copy, dma, rival = (stack.enter_context(log_on(exchange, name)) for name in names)

        def both_see(*lines):
            expect(dma, *lines)
            expect(copy, *lines)

        dma.order(GOLD, "buy", 10, "20000")
        dma.order(GOLD, "buy", 11, "20000")
        both_see("150=0", "150=8 103=3 58~max_order_lots")

        news(rival, "DMA KILL", f"DMA{n}")
        expect(rival, "35=j 372=B 380=0 58~DMA")
        news(broker, "Good morning", "*")
        expect(broker, "35=j 372=B 380=0 58~Headline")
        news(broker, "DMA KILL", f"DMA{n}", "runaway")
        expect(broker, "35=B 33=2")
        both_see("35=B 33=2", "150=4")
        expect(rival)

        for client in (dma, copy):
            news(client, "DMA RELEASE", f"DMA{n}")
            expect(client, "35=j 372=B")
        dma.order(GOLD, "buy", 1, "20000")
        both_see("150=8 103=3 58~kill")

        news(broker, "dma release", "*")
        [answer] = broker.sync()
        assert answer[148] == "DMA RELEASED"
        assert answer.all(58) == ["*", f"every DMA session of F{n}, by BROKER{n}: no reason given"]
        dma.order(GOLD, "buy", 1, "20000")
        both_see("35=B", "150=0")


def test_the_operators_kill_and_controls_survive_a_crash_and_a_restart(exchange):
    def post(route, **body):
        return exchange.admin(route, {"reason": "a test", **body})

    def control(**body):
        exchange.admin("sessions/DMA44", {"reason": "a test", **body}, method="PATCH")

    control(max_order_lots=None, position_limits={"GOLD": 50})
    post("kill-switch", participant="F44")
    with pytest.raises(AdminError, match="either a session or a participant"):
        post("kill-switch")
    exchange.kill()
    exchange.restart()  # From the journal,
    exchange.restart()  # and then from a snapshot.
    [row] = [dma for dma in exchange.admin("dma-sessions") if dma["killed"]]
    assert (row["session"], row["controls"]) == ("DMA44", {"position_limits.GOLD": "50"})

    with log_on(exchange, "BROKER44") as broker, log_on(exchange, "DMA44") as dma:
        dma.sync()
        expect(broker, "35=B 58~position_limits")
        news(broker, "DMA RELEASE", "*")
        expect(broker, "35=j 58~operator")
        dma.order(GOLD, "buy", 11, "20000")
        expect(dma, "150=8 58~kill")
        post("kill-switch/release", participant="F44")
        dma.order(GOLD, "buy", 11, "20000")
        expect(dma, "35=B", "150=0")
    control(max_order_lots=10)


def test_a_brokers_own_session_has_controls_from_the_file_and_the_api(exchange):
    with log_on(exchange, "BROKER42") as broker:
        broker.sync()
        broker.order(GOLD, "buy", 501, "20000")
        expect(broker, "35=8 150=8 103=3 58~max_order_lots")
        terms = {"reason": "a test", "max_order_value": "19999999"}
        exchange.admin("sessions/BROKER42", terms, method="PATCH")
        broker.order(GOLD, "buy", 1, "20000")
        expect(broker, "35=B 58~max_order_value", "35=8 150=8 103=3 58~max_order_value")
