"""The admin routes of an exchange in the test's own process, served a turn at a time."""

import asyncio
import json
import sys
from contextlib import contextmanager
from dataclasses import replace

from gateway.admin.app import build_app
from gateway.admin.http.admin_gateway import AdminGateway
from gateway.system.background import Inline
from tests.support.exchange import TOKEN


class AdminRig:
    """It is its own `Background`, and counts the lines of Python that run outside that."""

    def __init__(self, rig):
        self.rig, self.exchange = rig, rig.exchange
        rig.exchange.runtime = replace(rig.exchange.runtime, background=self)
        self.app = build_app(AdminGateway(rig.exchange))
        self.forks = 0
        self.most_lines = 0  # Between two turns' ends, while `counting`.
        self._lines = 0

    def run(self, work, done):
        self.forks += 1
        tracer = sys.gettrace()
        sys.settrace(None)
        try:
            Inline().run(work, done)
        finally:
            sys.settrace(tracer)

    @contextmanager
    def counting(self):
        def trace(_frame, event, _arg):
            self._lines += event == "line"
            return trace

        self.most_lines = self._lines = self.forks = 0
        sys.settrace(trace)
        try:
            yield
        finally:
            sys.settrace(None)

    def call(self, path, body=None, method=None, each_turn=lambda: None):
        """The status and the answer."""

        async def main():
            answer = asyncio.create_task(self.request(path, body, method))
            while not answer.done():
                await asyncio.sleep(0)
                self.rig.turn()
                self.most_lines, self._lines = max(self.most_lines, self._lines), 0
                each_turn()
            return answer.result()

        return asyncio.run(main())

    async def request(self, path, body=None, method=None, token=TOKEN):
        if isinstance(body, dict):
            body = json.dumps({"reason": "a test", **body}).encode()
        path, _, query = path.partition("?")
        scope = {
            "type": "http",
            "method": method or ("GET" if body is None else "POST"),
            "path": f"/api/v1/{path}",
            "query_string": query.encode(),
            "headers": [(b"authorization", f"Bearer {token}".encode())],
        }
        sent = []

        async def receive():
            return {"type": "http.request", "body": body or b""}

        async def send(message):
            sent.append(message)

        await self.app(scope, receive, send)
        return sent[0]["status"], b"".join(message.get("body", b"") for message in sent)

    def import_accounts(self, rows, header="id,participant,kind", **options):
        return self.call("imports/accounts", "\n".join([header, *rows]).encode(), **options)


def customers(count, firm="A"):
    return [f"K{number},{firm},customer" for number in range(count)]
