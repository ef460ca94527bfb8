import pytest

from tests.support.shared_sessions import client, dial, exchange_with, newcomer  # noqa: F401

KINDS = {
    "PLAIN": ("", 220),
    "STRICT": ("strict = true", 20),
    "GUARDED": ("cancel_on_disconnect = true", 4),
}


@pytest.fixture(scope="package")
def shared_exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exchange")
    with exchange_with(folder, KINDS, journal="sync = false") as exchange:
        yield exchange
