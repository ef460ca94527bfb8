"""The tables from a request's class to its handler."""

import pytest

from matching.clearing import dispatch, procedures
from matching.control import actions
from matching.model.clearing.filings import ClearingRequest, Filing
from matching.model.operator_actions import OperatorAction


def kinds_of(base):
    """Those that can be sent: the classes below `base` that have none below them."""
    below = base.__subclasses__()
    return {kind for child in below for kind in kinds_of(child)} if below else {base}


@pytest.mark.parametrize(
    ("base", "table"),
    [
        (OperatorAction, actions.HANDLERS),
        (ClearingRequest, dispatch.HANDLERS),
        (Filing, procedures.PROCEDURES),
    ],
)
def test_every_kind_of_request_has_a_handler(base, table):
    assert set(table) == {
        kind for kind in kinds_of(base) if kind.__module__.startswith("matching.")
    }
