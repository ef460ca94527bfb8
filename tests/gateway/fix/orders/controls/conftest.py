from contextlib import ExitStack

import pytest

from tests.support.in_process import rig_in

MEMBERS = """
[[participant]]
id = "FIRM"

[[account]]
id = "GUARDED"
participant = "FIRM"
kind = "customer"
self_trade_prevention = true

[[account]]
id = "OTHER"
participant = "FIRM"
kind = "customer"

[[session]]
comp_id = "A"
participant = "FIRM"
account = "GUARDED"
{}

[[session]]
comp_id = "B"

[[session]]
comp_id = "COPY"
participant = "FIRM"
role = "drop-copy"

[[session]]
comp_id = "FEED"
participant = "FIRM"
role = "market-data"
"""


@pytest.fixture
def open_rig(tmp_path, fix_version):
    """Takes more keys for session A. Opening another is a start after a crash."""
    with ExitStack() as stack:

        def start(keys="", **tables):
            stack.close()
            tables |= {"members": MEMBERS.format(keys), "version": fix_version}
            return stack.enter_context(rig_in(tmp_path, **tables))

        yield start
