"""The gateway may only read the core, so no GET route may leave a mark on it."""

import asyncio
from itertools import product

import httpx

from gateway.admin.app import api_document, build_app
from gateway.admin.history.audit_client import AuditClient
from gateway.admin.http.admin_gateway import AdminGateway
from gateway.journal.digests import state_digest
from matching.model.clearing.reports import Report
from tests.support.exchange import GOLD, TOKEN
from tests.support.full_state import full_state
from tests.support.in_process import rig_in
from tests.support.raw_client import order

CLEARED_DAY = "2026-09-01"
# The values to try, by a path's variable. An `id` goes by the word before it.
VALUES = {
    "{day}": [CLEARED_DAY],
    "{symbol}": [GOLD],
    "{table}": list(Report),
    "{participant}": ["FIRM-A"],
}
IDS = {"participants": "FIRM-A", "intermediaries": "AGENT", "accounts": "HOUSE-A", "sessions": "A"}
QUERIES = {"/api/v1/order-history": "?order=first"}


def every_url():
    for path, operations in api_document()["paths"].items():
        if "get" in operations:
            words = path.split("/")
            if words[-1] == "{id}":
                words[-1] = IDS[words[-2]]
            for filled in product(*(VALUES.get(word, [word]) for word in words)):
                yield "/".join(filled) + QUERIES.get(path, "")


def trade_and_leave_an_order(rig, buyer, seller, name):
    buyer.send("D", order(name))
    buyer.send("D", order(f"{name}-rests"))
    seller.send("D", order(name, side="2"))
    rig.settle()


async def read_everything(rig, app):
    """The URLs that were refused, and those after which the core had changed."""
    token = {"Authorization": f"Bearer {TOKEN}"}
    client = httpx.AsyncClient(
        transport=httpx.ASGITransport(app), base_url="http://in-process", headers=token
    )

    async def call(method, url, body=None):
        answer = asyncio.create_task(client.request(method, url, json=body))
        while not answer.done():
            rig.settle()
            await asyncio.sleep(0)
        return answer.result()

    buyer, seller = rig.dial("A"), rig.dial("B")
    buyer.log_on()
    seller.log_on()
    await call("POST", "/api/v1/intermediaries", {"id": "AGENT", "reason": "a test"})
    trade_and_leave_an_order(rig, buyer, seller, "first")
    await call("POST", "/api/v1/clock", {"to": "2026-09-02T10:00:00+09:00"})
    trade_and_leave_an_order(rig, buyer, seller, "second")

    venue = rig.exchange.venue
    assert str(venue.house.state.last_run) == CLEARED_DAY
    assert venue.trades
    assert venue.blotters["A"].working_orders

    refused, changed = [], []
    before = full_state(venue), state_digest(venue)
    for url in every_url():
        if not (await call("GET", url)).is_success:
            refused.append(url)
        after = full_state(venue), state_digest(venue)
        if after != before:
            changed.append(url)
        before = after
    assert rig.exchange.venue is venue
    return refused, changed


def test_no_get_route_changes_the_core(tmp_path):
    # The rig forks for no read, so a long one too runs on the state that is compared.
    with rig_in(tmp_path) as rig:
        admin = AdminGateway(rig.exchange)
        app = build_app(admin)
        app.state.audit_client = AuditClient(admin)
        try:
            refused, changed = asyncio.run(read_everything(rig, app))
        finally:
            app.state.audit_client.stop()
    assert changed == []
    assert refused == ["/api/v1/cluster"]  # This exchange runs alone.
