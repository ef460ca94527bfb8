import asyncio
from itertools import count
from types import SimpleNamespace

import pytest

from gateway.admin.http import backpressure, pacing
from gateway.admin.http.backpressure import PIECE_BYTES, Backpressure
from gateway.admin.http.pacing import Pacer, Pacing


async def a_few_rounds():
    for _ in range(20):
        await asyncio.sleep(0)


def served_while_in_debt(count_orders):
    served = []

    async def app(scope, _receive, _send):
        served.append(scope["path"])

    async def main():
        pacer = Pacer(count_orders)
        pacer.charge("", 3600)
        requests = [("GET", "/board"), ("POST", "/halt"), ("GET", "/readyz")]
        scopes = [{"method": method, "path": path} for method, path in requests]
        paced = Pacing(app, pacer, Pacer(count_orders), lambda _: None)
        tasks = [asyncio.create_task(paced(scope, None, None)) for scope in scopes]
        await a_few_rounds()
        for task in tasks:
            task.cancel()

    asyncio.run(main())
    return served


def test_reads_that_have_had_their_share_wait_while_orders_flow_but_changes_do_not():
    assert served_while_in_debt(count().__next__) == ["/halt", "/readyz"]


def test_reads_do_not_wait_in_a_quiet_market():
    assert served_while_in_debt(lambda: 0) == ["/halt", "/readyz", "/board"]


async def answering(_scope, _receive, send):
    await send({"type": "http.response.body", "body": bytes(4 * PIECE_BYTES)})


async def never_read(_piece):
    await asyncio.Event().wait()


def test_the_longest_stalled_reader_makes_room_for_one_that_reads(monkeypatch):
    monkeypatch.setattr(backpressure, "MOST_UNSENT_BYTES", 5 * PIECE_BYTES)
    cut, pieces = [], []

    async def read(piece):
        pieces.append((len(piece["body"]), piece["more_body"]))

    async def main():
        app = Backpressure(answering, cut.append)
        stalled = [asyncio.create_task(app({"client": peer}, None, never_read)) for peer in "AB"]
        await a_few_rounds()
        await app({"client": "C"}, None, read)
        assert not any(task.done() for task in stalled)

    asyncio.run(main())
    assert cut == ["A"]
    assert pieces == [(PIECE_BYTES, True)] * 3 + [(PIECE_BYTES, False)]


def test_a_reader_that_takes_nothing_is_cut_off(monkeypatch):
    monkeypatch.setattr(backpressure, "STALL_S", 0)

    async def main():
        cut = asyncio.get_running_loop().create_future()
        stalled = asyncio.create_task(
            Backpressure(answering, cut.set_result)({"client": "A"}, None, never_read)
        )
        peer = await cut
        stalled.cancel()
        return peer

    assert asyncio.run(main()) == "A"


def test_tokens_that_have_taken_time_earn_it_back_equally(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: now_s[0]))
    pacer = Pacer(count().__next__, share=0.5)
    for token, seconds in (("heavy", 100), ("other", 50), ("light", 1)):
        pacer.charge(token, seconds)
    now_s[0] = 22
    debts = [pacer._debt_s(token) + pacing.BURST_S for token in ("heavy", "other", "light")]
    assert debts == pytest.approx([95, 45, 0])
