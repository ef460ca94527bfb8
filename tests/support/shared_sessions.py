"""Fixtures for tests that share one exchange, and each take sessions that no other has used.

A conftest imports them, and gives `shared_exchange` its kinds of session.
"""

from contextlib import ExitStack, contextmanager
from itertools import count

import pytest

from tests.support.exchange import PASSWORD, exchange_in
from tests.support.raw_client import RawClient
from tests.support.versions import VERSIONS, comp_id_in


@contextmanager
def exchange_with(folder, kinds, **tables):
    """`kinds` has, by name, the keys of a session and how many there are in each version."""
    members = "".join(
        f'[[session]]\ncomp_id = "{comp_id_in(version, kind + str(number))}"\n'
        f'version = "{version}"\npassword = "{PASSWORD}"\n{option}\n'
        for version in VERSIONS
        for kind, (option, sessions) in kinds.items()
        for number in range(sessions)
    )
    with exchange_in(folder, members=members, **tables) as exchange:
        exchange.unused = {(kind, version): count() for kind in kinds for version in VERSIONS}
        yield exchange
        assert exchange.running


@pytest.fixture
def dial(fix_version):
    """Makes raw clients, and closes them after the test."""
    with ExitStack() as clients:
        yield lambda exchange, *args, **options: clients.enter_context(
            RawClient(exchange.fix_address, *args, version=fix_version, **options)
        )


@pytest.fixture
def newcomer(shared_exchange, dial, fix_version):
    def connect(kind="PLAIN"):
        name = f"{kind}{next(shared_exchange.unused[kind, fix_version])}"
        return dial(shared_exchange, comp_id_in(fix_version, name))

    return connect


@pytest.fixture
def client(newcomer):
    """Logged on: each side has used number 1. Its orders must not trade, as the book is shared."""
    client = newcomer()
    client.log_on()
    return client
