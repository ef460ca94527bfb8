"""Most tests share one exchange, and each takes sessions that no other has used."""

from contextlib import ExitStack
from itertools import count

import pytest

from tests.support.exchange import PASSWORD, exchange_in
from tests.support.raw_client import RawClient

KINDS = {"PLAIN": ("", 150), "STRICT": ("strict = true", 4), "FRESH": ("reset_on_logon = true", 4)}


@pytest.fixture(scope="package")
def shared_exchange(tmp_path_factory):
    members = "".join(
        f'[[session]]\ncomp_id = "{kind}{number}"\npassword = "{PASSWORD}"\n{option}\n'
        for kind, (option, sessions) in KINDS.items()
        for number in range(sessions)
    )
    with exchange_in(tmp_path_factory.mktemp("exchange"), members=members) as exchange:
        yield exchange
        assert exchange.running


@pytest.fixture(scope="package")
def unused():
    return {kind: count() for kind in KINDS}


@pytest.fixture
def dial():
    """Makes raw clients, and closes them after the test."""
    with ExitStack() as clients:
        yield lambda exchange, *args, **options: clients.enter_context(
            RawClient(exchange.fix_address, *args, **options)
        )


@pytest.fixture
def newcomer(shared_exchange, unused, dial):
    return lambda kind="PLAIN": dial(shared_exchange, f"{kind}{next(unused[kind])}")


@pytest.fixture
def client(newcomer):
    """Logged on: each side has used number 1. Its orders must not trade, as the book is shared."""
    client = newcomer()
    client.log_on()
    return client


@pytest.fixture
def exchange(tmp_path):
    """For a test that trades, or that stops the exchange."""
    with exchange_in(tmp_path, journal="sync = false") as exchange:
        yield exchange
