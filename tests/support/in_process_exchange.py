"""`ExchangeProcess` and `Client` for the FIX harness, on a rig: no process, socket or thread.

The bytes are the real ones both ways, and the admin API is the real application.
"""

import asyncio
from contextlib import ExitStack

import httpx

from gateway.admin.app import build_app
from gateway.admin.http.admin_gateway import AdminGateway
from tests.support.exchange import PASSWORD, TOKEN
from tests.support.in_process import MemoryTransport, rig_of
from zaraba import AdminError
from zaraba.message import Splitter
from zaraba.session import ADMIN_TYPES, LOGOUT, TEST_REQUEST, Session
from zaraba.versions import version_named


class InProcessExchange:
    """Use it in a `with` statement. `config` is the path of its file."""

    # It takes longer to build than most tests to run. Its tokens and body limits are the first's.
    _shared_app = None

    def __init__(self, config):
        self.config = config
        self.rig = None
        self._clients = []
        self._resources = ExitStack()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self._resources.close()

    def start(self):
        self.rig = self._resources.enter_context(rig_of(self.config))
        self._loop = self._resources.enter_context(asyncio.Runner())
        return self

    def stop(self):
        if self.rig is not None:
            self.rig.exchange.acceptor.log_everyone_out("the exchange is stopping")
            self.settle()
            self.rig.exchange.close()
            self.kill()

    def kill(self):
        """Only what is in the journal is left, as after a crash."""
        for client in self._clients:
            client.lose_connection()
        self._resources.close()
        self.rig = None

    def restart(self):
        self.stop()
        return self.start()

    def client(self, comp_id, **options):
        self._clients.append(InProcessClient(self, comp_id, **options))
        return self._clients[-1]

    def settle(self):
        """Run until neither the exchange nor any client has more to say."""
        while self.rig is not None:
            self.rig.let_pass(0)
            if not [client for client in self._clients if client.read()]:
                return

    def admin(self, path, body=None, *, method=None):
        method = method or ("GET" if body is None else "POST")
        answer = self._loop.run(self._call(method, f"/api/v1/{path}", body))
        if not answer.is_success:
            raise AdminError(f"{method} {path}", answer.status_code, answer.json())
        return answer.json()

    async def _call(self, method, path, body):
        client = httpx.AsyncClient(transport=httpx.ASGITransport(self._app()))
        token = {"Authorization": f"Bearer {TOKEN}"}
        sent = {"content" if isinstance(body, bytes) else "json": body}
        call = client.request(method, f"http://in-process{path}", headers=token, **sent)
        answer = asyncio.create_task(asyncio.wait_for(call, 60))
        while not answer.done():
            self.settle()
            await asyncio.sleep(0)
        return answer.result()

    def _app(self):
        gateway = AdminGateway(self.rig.exchange)
        if InProcessExchange._shared_app is None:
            InProcessExchange._shared_app = build_app(gateway)
        self._shared_app.state.gateway = gateway
        return self._shared_app


class InProcessClient:
    """The session logic of `zaraba.Client`. Where that would wait, this runs the exchange."""

    def __init__(self, exchange, comp_id, *, version, password=PASSWORD):
        self._version = version_named(version)
        self.session = Session(self._version.begin_string, comp_id, "ZARABA")
        self.transcript = []
        self._exchange = exchange
        self._password = password
        self._line = None
        self._unread = []

    @property
    def logged_on(self):
        return self.session.logged_on

    def logon(self, *, reset=False):
        assert self._line is None, "it is still connected"
        self._line, self._splitter = MemoryTransport(self._exchange.rig), Splitter()
        fields = {98: 0, 108: 30, 141: reset or None}
        fields |= self._version.credentials(self.session.sender, self._password)
        self.session.begin(fields | self._version.on_logon, reset=reset)
        self.send_raw(self.session.take_output())
        self._exchange.settle()
        assert self.logged_on, f"the logon failed: {self.transcript[-1:]}"
        return self

    def logout(self):
        if self.logged_on:
            self.send(LOGOUT)
            self.wait_closed()

    def disconnect(self):
        self._line.close()
        self.lose_connection()

    def lose_connection(self):
        self._line, self.session.logged_on = None, False

    def wait_closed(self):
        self._exchange.settle()
        assert self._line is None, "the connection is still open"

    def send(self, kind, fields=()):
        number = self.session.send(kind, fields)
        self.send_raw(self.session.take_output())
        return number

    def send_raw(self, raw):
        assert self._line is not None, f"it is disconnected, after {self.transcript[-1:]}"
        self._line.sendall(raw)

    def sync(self):
        """The unread messages. The answer to a TestRequest shows that the session is alive."""
        test_id = f"sync-{self.session.next_out}"
        self.send(TEST_REQUEST, {112: test_id})
        self._exchange.settle()
        answers = (index for index, each in enumerate(self._unread) if each.get(112) == test_id)
        end = next(answers, None)
        assert end is not None, f"the TestRequest was not answered: {self.transcript[-1:]}"
        messages, self._unread = self._unread[:end], self._unread[end + 1 :]
        return [message for message in messages if message.type not in ADMIN_TYPES]

    def read(self):
        """Take what has arrived, and answer it. Returns whether anything had."""
        line = self._line
        if line is None or not (line.output or line.is_closed):
            return False
        arrived, line.output = self._splitter.feed(bytes(line.output)), bytearray()
        self.transcript += arrived
        for message in arrived:
            self._unread += self.session.receive(message)
        if (answers := self.session.take_output()) and not line.is_closed:
            line.sendall(answers)
        if line.is_closed or any(message.type == LOGOUT for message in arrived):
            self.disconnect()
        return True
