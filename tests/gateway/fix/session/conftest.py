"""Most tests share one exchange, and each takes sessions that no other has used."""

from contextlib import ExitStack
from itertools import count

import pytest

from tests.support.exchange import PASSWORD, exchange_in
from tests.support.raw_client import RawClient
from tests.support.versions import VERSIONS, comp_id_in

KINDS = {"PLAIN": ("", 110), "STRICT": ("strict = true", 4), "FRESH": ("reset_on_logon = true", 2)}


@pytest.fixture(scope="package")
def shared_exchange(tmp_path_factory):
    members = "".join(
        f'[[session]]\ncomp_id = "{comp_id_in(version, kind + str(number))}"\n'
        f'version = "{version}"\npassword = "{PASSWORD}"\n{option}\n'
        for version in VERSIONS
        for kind, (option, sessions) in KINDS.items()
        for number in range(sessions)
    )
    with exchange_in(tmp_path_factory.mktemp("exchange"), members=members) as exchange:
        yield exchange
        assert exchange.running


@pytest.fixture(scope="package")
def unused():
    return {(kind, version): count() for kind in KINDS for version in VERSIONS}


@pytest.fixture
def dial(fix_version):
    """Makes raw clients, and closes them after the test."""
    with ExitStack() as clients:
        yield lambda exchange, *args, **options: clients.enter_context(
            RawClient(exchange.fix_address, *args, version=fix_version, **options)
        )


@pytest.fixture
def newcomer(shared_exchange, unused, dial, fix_version):
    def connect(kind="PLAIN"):
        name = f"{kind}{next(unused[kind, fix_version])}"
        return dial(shared_exchange, comp_id_in(fix_version, name))

    return connect


@pytest.fixture
def client(newcomer):
    """Logged on: each side has used number 1. Its orders must not trade, as the book is shared."""
    client = newcomer()
    client.log_on()
    return client


@pytest.fixture
def exchange(tmp_path, fix_version):
    """For a test that trades, or that stops the exchange."""
    with exchange_in(tmp_path, journal="sync = false", version=fix_version) as exchange:
        yield exchange
