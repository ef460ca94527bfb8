"""What an operator might do to NATS behind the exchange's back."""

import asyncio

import nats


def _ask(servers, question, **login):
    async def ask():
        async with await nats.connect(servers.urls, reconnect_time_wait=0.1, **login) as client:
            return await question(client.jetstream())

    return asyncio.run(ask())


def step_down(servers, name, **login):
    """Have that stream's leader hand over to another server."""
    subject = f"$JS.API.STREAM.LEADER.STEPDOWN.{name}"
    _ask(servers, lambda jetstream: jetstream._nc.request(subject, timeout=10), **login)


def delete_stream(servers, name):
    _ask(servers, lambda jetstream: jetstream.delete_stream(name))


def add_stream(servers, **settings):
    _ask(servers, lambda jetstream: jetstream.add_stream(**settings))


def purge_stream(servers, name):
    _ask(servers, lambda jetstream: jetstream.purge_stream(name))
