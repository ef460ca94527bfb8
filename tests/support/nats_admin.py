"""What an operator might do to NATS behind the exchange's back."""

import asyncio

import nats


def _ask(servers, question):
    async def ask():
        async with await nats.connect(servers.urls, reconnect_time_wait=0.1) as client:
            return await question(client.jetstream())

    return asyncio.run(ask())


def delete_stream(servers, name):
    _ask(servers, lambda jetstream: jetstream.delete_stream(name))


def add_stream(servers, **settings):
    _ask(servers, lambda jetstream: jetstream.add_stream(**settings))


def purge_stream(servers, name):
    _ask(servers, lambda jetstream: jetstream.purge_stream(name))
