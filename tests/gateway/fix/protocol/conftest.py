"""The tests share one exchange, and each takes sessions that no other has used."""

from contextlib import ExitStack
from itertools import count

import pytest

from tests.support.exchange import PASSWORD, exchange_in
from tests.support.raw_client import RawClient
from tests.support.versions import VERSIONS, comp_id_in

KINDS = {
    "PLAIN": ("", 220),
    "STRICT": ("strict = true", 20),
    "GUARDED": ("cancel_on_disconnect = true", 4),
}


@pytest.fixture(scope="package")
def shared_exchange(tmp_path_factory):
    members = "".join(
        f'[[session]]\ncomp_id = "{comp_id_in(version, kind + str(number))}"\n'
        f'version = "{version}"\npassword = "{PASSWORD}"\n{option}\n'
        for version in VERSIONS
        for kind, (option, sessions) in KINDS.items()
        for number in range(sessions)
    )
    folder = tmp_path_factory.mktemp("exchange")
    with exchange_in(folder, members=members, journal="sync = false") as exchange:
        yield exchange
        assert exchange.running


@pytest.fixture(scope="package")
def unused():
    return {(kind, version): count() for kind in KINDS for version in VERSIONS}


@pytest.fixture
def newcomer(shared_exchange, unused, fix_version):
    with ExitStack() as clients:

        def connect(kind="PLAIN"):
            name = comp_id_in(fix_version, f"{kind}{next(unused[kind, fix_version])}")
            client = RawClient(shared_exchange.fix_address, name, version=fix_version)
            return clients.enter_context(client)

        yield connect


@pytest.fixture
def client(newcomer):
    """Logged on: each side has used number 1. Its orders must not trade, as the book is shared."""
    client = newcomer()
    client.log_on()
    return client
