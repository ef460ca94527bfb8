"""An exchange whose firms have tokens, and whose every name says whose it is."""

import asyncio
from contextlib import contextmanager
from itertools import count

import httpx

from gateway.admin.app import build_app
from gateway.admin.history.audit_client import AuditClient
from gateway.admin.http.admin_gateway import AdminGateway
from tests.support.exchange import PASSWORD, TOKEN, write_config
from tests.support.in_process_exchange import InProcessExchange

SOY, RICE = "SOY-202610", "RICE-202612"
FIRST_DAY, LAST_DAY, DELIVERY_DAY = "2026-10-26", "2026-10-27", "2026-10-29"
PRIVATE_REASON = "for the operator's eyes"


def token_of(firm):
    return f"secret-{firm.lower()[::-1]}"


def session(comp_id, firm, terms=None):
    return (
        f'[[session]]\ncomp_id = "{comp_id}"\nparticipant = "{firm}"\npassword = "{PASSWORD}"\n'
        + (terms or f'account = "{firm}-HOUSE"')
        + "\n"
    )


def firm_tables(firm, more=""):
    kinds = {"HOUSE": "house", "CLIENT": "customer", "OMNI": "customer-omnibus"}
    return (
        f'[[participant]]\nid = "{firm}"\nname = "{firm}-NAME"\ntoken = "{token_of(firm)}"\n'
        f"{more}\n"
        + "".join(
            f'[[account]]\nid = "{firm}-{name}"\nparticipant = "{firm}"\nkind = "{kind}"\n'
            for name, kind in kinds.items()
        )
        + session(f"{firm}-FIX", firm)
    )


def write_market(folder, members):
    return write_config(
        folder,
        rulebook="odex",
        clock=f"start = {FIRST_DAY}T10:00:00+09:00\nspeed = 0",
        base_prices='SOY = "70000"\nRICE = "25000"',
        members=members,
    )


class Market(InProcessExchange):
    """Each start builds its own application, and so reads the file's tokens."""

    def start(self):
        super().start()
        gateway = AdminGateway(self.rig.exchange)
        self._own_app = build_app(gateway)
        self._own_app.state.audit_client = AuditClient(gateway)
        self._resources.callback(self._own_app.state.audit_client.stop)
        transport = httpx.ASGITransport(self._own_app)
        self._http = httpx.AsyncClient(transport=transport, base_url="http://in-process/api/v1")
        return self

    def ask(self, firm, path, method="GET", token=None):
        """With the firm's token, or for None the operator's."""
        token = token or (TOKEN if firm is None else token_of(firm))
        url = f"http://in-process{path}" if path.startswith("/") else path
        call = self._http.request(method, url, headers={"Authorization": f"Bearer {token}"})
        return self._loop.run(self._with_turns(call))

    def read(self, firm, path):
        answer = self.ask(firm, path)
        assert answer.is_success, answer.text
        return answer.json()

    def act(self, path, method=None, **body):
        return self.admin(path, {"reason": PRIVATE_REASON} | body, method=method)

    def move_to(self, time):
        self.act("clock", to=f"{time}:00+09:00")

    @contextmanager
    def logged_on(self, comp_id):
        client = self.client(comp_id, version="FIX.4.4").logon(reset=True)
        yield client
        client.logout()

    async def _with_turns(self, call):
        answer = asyncio.ensure_future(call)
        for rounds in count():
            if answer.done():
                break
            self.rig.settle()
            # To spin for long would starve the journal's reader.
            await asyncio.wait([answer], timeout=0 if rounds < 20 else 0.001)
        return answer.result()

    def _app(self):
        return self._own_app


def send_order(client, client_id, side, lots, price=70000, symbol=SOY, more=None):
    fields = {11: client_id, 55: symbol, 54: 1 if side == "buy" else 2, 38: lots, 40: 2, 44: price}
    client.send("D", fields | {60: "20261026-01:00:00"} | (more or {}))
    return client.sync()
