from contextlib import ExitStack

import pytest

from tests.support.holding import holding_rig
from tests.support.in_process import rig_in


@pytest.fixture
def open_rig(tmp_path):
    """Takes the text of `[limits]`, and the other tables of `write_config`."""
    with ExitStack() as stack:
        yield lambda limits="", **tables: stack.enter_context(
            rig_in(tmp_path, more=f"[limits]\n{limits}", **tables)
        )


@pytest.fixture
def holding(tmp_path):
    with holding_rig(tmp_path) as rig:
        yield rig
