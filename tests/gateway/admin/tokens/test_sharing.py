"""A broker's reads cannot keep the operator, or another broker, waiting."""

import asyncio
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from itertools import count
from types import SimpleNamespace

from gateway.admin.http import pacing
from gateway.admin.http.pacing import MOST_WAITING, Pacer, Pacing
from gateway.members.operators import TokenOwner
from gateway.system.descriptors import MOST_ADMIN_CONNECTIONS
from tests.gateway.admin.http.test_pacing import a_few_rounds
from tests.gateway.admin.tokens.brokers import firm_tables, token_of, write_market
from tests.support.exchange import TOKEN
from tests.support.forked_exchange import ForkedExchange


def owner_of(scope):
    return TokenOwner(SimpleNamespace(name=scope["firm"] or "operator"), scope["firm"])


def served_of(firms, participants_pacer):
    """Whose requests start, none of which ever ends; and the statuses of those refused."""
    started, refused = [], []

    async def app(scope, _receive, _send):
        started.append(scope["firm"])
        await asyncio.Event().wait()

    async def send(message):
        refused.extend([message["status"]] if "status" in message else [])

    async def main():
        paced = Pacing(app, Pacer(count().__next__), participants_pacer, owner_of)
        scopes = [{"type": "http", "method": "GET", "path": "/", "firm": firm} for firm in firms]
        tasks = [asyncio.create_task(paced(scope, None, send)) for scope in scopes]
        await a_few_rounds()
        for task in tasks:
            task.cancel()

    asyncio.run(main())
    return started, refused


def test_a_firm_is_served_one_request_at_a_time_and_its_queue_is_bounded(monkeypatch):
    monkeypatch.setattr(pacing, "RETRY_S", 0)
    started, refused = served_of(["A"] * (MOST_WAITING + 2) + ["B", None], Pacer(lambda: 0))
    assert (sorted(started, key=str), refused) == (["A", "B", None], [429, 429])


def test_brokers_that_have_had_their_share_wait_and_nobody_else_does():
    spent = Pacer(count().__next__)
    spent.charge("A", 3600)
    spent.charge("B", 3600)
    assert served_of(["A", "B", None, "C"], spent) == ([None, "C"], [])


def test_a_brokers_connections_push_out_its_own_and_not_the_operators(tmp_path):
    def status(connection, token):
        connection.request("GET", "/api/v1/whoami", headers={"Authorization": f"Bearer {token}"})
        with connection.getresponse() as answer:
            answer.read()
            return answer.status

    with (
        ForkedExchange(write_market(tmp_path, firm_tables("ALPHA"))) as exchange,
        ExitStack() as stack,
    ):

        def connect():
            return stack.enter_context(closing(HTTPConnection(exchange.admin_address, timeout=20)))

        operator = connect()
        assert status(operator, TOKEN) == 200
        for _ in range(MOST_ADMIN_CONNECTIONS):
            connect().connect()
        assert status(connect(), token_of("ALPHA")) == 200
        assert status(operator, TOKEN) == 200
