import pytest

from tests.support.exchange import exchange_in
from tests.support.shared_sessions import client, dial, exchange_with, newcomer  # noqa: F401

KINDS = {"PLAIN": ("", 110), "STRICT": ("strict = true", 4), "FRESH": ("reset_on_logon = true", 2)}


@pytest.fixture(scope="package")
def shared_exchange(tmp_path_factory):
    with exchange_with(tmp_path_factory.mktemp("exchange"), KINDS) as exchange:
        yield exchange


@pytest.fixture
def exchange(tmp_path, fix_version):
    """For a test that trades, or that stops the exchange."""
    with exchange_in(tmp_path, journal="sync = false", version=fix_version) as exchange:
        yield exchange
