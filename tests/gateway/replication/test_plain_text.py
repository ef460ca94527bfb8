"""Which NATS servers are sent a login in plain text. The servers here offer no TLS."""

import asyncio
import json
from contextlib import closing

import pytest

from gateway.config.tables import JournalConfig
from gateway.replication.connection import NatsConnections

# It reaches this machine's own listener, but only the usual spelling is taken for loopback.
ELSEWHERE = "127.1"


async def serve(lines, advertised=()):
    """It puts each client's first line in `lines`, and closes once it has answered."""

    async def greet(reader, writer):
        with closing(writer):
            info = {"server_id": "S", "version": "2.10.0", "connect_urls": advertised}
            writer.write(f"INFO {json.dumps(info)}\r\n".encode())
            lines.put_nowait(await reader.readline())
            writer.write(b"PONG\r\n")

    return await asyncio.start_server(greet, "127.0.0.1", 0)


def port_of(server):
    return server.sockets[0].getsockname()[1]


async def is_sent_a_login(lines, urls, **keys):
    connections = NatsConnections(JournalConfig(nats=urls, stream="Z", **keys))
    await connections.open()
    try:
        return (await asyncio.wait_for(lines.get(), 20)).startswith(b"CONNECT")
    finally:
        await connections.close()


@pytest.mark.parametrize("host", ["127.0.0.1", ELSEWHERE])
def test_one_tls_in_the_list_requires_it_of_every_server(host):
    async def run():
        lines = asyncio.Queue()
        async with await serve(asyncio.Queue()) as one, await serve(lines) as two:
            urls = [f"tls://127.0.0.1:{port_of(one)}", f"nats://{host}:{port_of(two)}"]
            return await is_sent_a_login(lines, urls)

    assert not asyncio.run(run())


@pytest.mark.parametrize(
    ("host", "plaintext", "is_sent"),
    [(ELSEWHERE, False, False), (ELSEWHERE, True, True), ("127.0.0.1", False, True)],
)
def test_an_advertised_server_off_loopback_needs_tls_or_plaintext(host, plaintext, is_sent):
    async def run():
        lines = asyncio.Queue()
        async with (
            await serve(lines) as other,
            await serve(asyncio.Queue(), [f"{host}:{port_of(other)}"]) as listed,
        ):
            urls = [f"nats://127.0.0.1:{port_of(listed)}"]
            return await is_sent_a_login(lines, urls, plaintext=plaintext)

    assert asyncio.run(run()) == is_sent
