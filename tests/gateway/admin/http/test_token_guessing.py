"""Guesses at tokens. Each test has an address of its own."""

import asyncio
import http.client
import select
from contextlib import ExitStack, closing

import pytest

from gateway.admin.http.token_throttle import CONNECTION, TokenThrottle
from gateway.pipeline.counters import Counters
from gateway.system.guess_throttle import FREE_FAILURES
from tests.support.exchange import TOKEN, exchange_in


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with exchange_in(tmp_path_factory.mktemp("guessing")) as exchange:
        yield exchange


@pytest.fixture
def dial(exchange):
    def connection(host):
        return http.client.HTTPConnection(exchange.admin_address, None, 30, (host, 0))

    with ExitStack() as links:
        yield lambda host: links.enter_context(closing(connection(host)))


def send(link, token, path="/api/v1/whoami"):
    link.request("GET", path, headers={"Authorization": f"Bearer {token}"} if token else {})
    return link


def status(link):
    answer = link.getresponse()
    answer.read()
    return answer.status


def slowed(exchange):
    line = 'zaraba_slowed_attempts_total{port="admin"} '
    return float(exchange.admin("/metrics").partition(line)[2].split()[0])


def test_a_thousand_wrong_tokens_are_slowed_logged_and_counted(exchange, dial):
    before, operator = slowed(exchange), dial("127.0.0.2")
    assert status(send(operator, TOKEN)) == 200
    for number in range(1000):
        send(dial("127.0.0.2"), f"hunter{number}").close()
        if number % 100 == 0:
            assert status(send(operator, TOKEN)) == 200
            assert status(send(dial("127.0.0.3"), TOKEN)) == 200
    assert status(send(dial("127.0.0.2"), TOKEN, "/healthz")) == 200
    assert slowed(exchange) - before > 900
    assert exchange.metric("zaraba_refused_tokens_total") > 900

    exchange.wait_for_event("token_refused", peer="127.0.0.2")
    assert sum("token_refused" in line for line in exchange.log) < 30
    assert "hunter" not in "".join(exchange.log)


@pytest.mark.parametrize(("host", "path"), [("127.0.0.4", "/api/v1/status"), ("127.0.0.5", "/")])
def test_the_right_token_waits_behind_the_guesses_even_where_it_has_worked(dial, host, path):
    link = dial(host)
    assert status(send(link, TOKEN)) == 200
    for number in range(FREE_FAILURES):
        status(send(link, f"guess-{number}", path))
    ahead = send(dial(host), "one-more")
    assert status(send(dial(host), None)) == 401  # No guess, so it does not wait.
    assert status(send(link, TOKEN)) == 200
    assert select.select([ahead.sock], [], [], 0)[0], "the right token overtook a guess"
    assert status(ahead) == 401


def test_past_the_queue_the_right_token_is_refused_as_a_wrong_one_is(dial):
    for number in range(100):
        send(dial("127.0.0.6"), f"guess-{number}")
    pair = [send(dial("127.0.0.6"), token) for token in ("wrong", TOKEN)]
    assert [status(link) for link in pair] == [429, 429]


def test_guesses_sent_at_once_do_not_pile_up_behind_a_slow_hash():
    hashed, counters = [], Counters()

    async def identify(scope):
        hashed.append(scope["client"][0])
        await asyncio.sleep(0)

    async def ignore(*_):
        pass

    async def guess_at_once():
        throttle = TokenThrottle(ignore, identify, lambda: counters, frozenset)
        tasks = []
        for number, host in enumerate(["192.0.2.1"] * 200 + ["192.0.2.2"]):
            scope = {"type": "http", "path": "/", "client": (host, 1), "state": {CONNECTION: {}}}
            scope["headers"] = [(b"authorization", b"Bearer %d" % number)]
            tasks.append(asyncio.create_task(throttle(scope, None, ignore)))
        await tasks[-1]
        for _ in range(100):
            await asyncio.sleep(0)
        return list(hashed)

    assert asyncio.run(guess_at_once())[:2] == ["192.0.2.1", "192.0.2.2"]
    assert hashed.count("192.0.2.1") < 2 * FREE_FAILURES
    assert counters.slowed_attempts["admin"] > 100


def test_a_token_that_failed_before_it_was_issued_goes_ahead_of_a_stale_one(exchange, dial):
    host, later = "127.0.0.99", "a-token-that-is-issued-later"
    assert status(send(dial(host), later)) == 401
    exchange.admin("operators", {"name": "late", "token": later, "reason": "a test"})
    for _ in range(FREE_FAILURES):
        assert status(send(dial(host), "stale")) == 401
    for _ in range(40):
        last = send(dial(host), "stale")
    assert status(last) == 429
    assert status(send(dial(host), later)) == 200
