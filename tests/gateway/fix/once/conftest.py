from contextlib import ExitStack

import pytest

from tests.support.exchange import MEMBERS, exchange_in
from tests.support.raw_client import RawClient

MORE = '[[session]]\ncomp_id = "DAILY"\nreset_time = "10:00"\n'


@pytest.fixture
def exchange(tmp_path):
    with exchange_in(tmp_path, members=MEMBERS + MORE, journal="sync = false") as exchange:
        yield exchange


@pytest.fixture
def dial(exchange):
    with ExitStack() as clients:
        yield lambda comp_id, **options: clients.enter_context(
            RawClient(exchange.fix_address, comp_id, **options)
        )
