"""A change is checked against a few accounts, and comes out as it would against them all."""

import random
from unittest.mock import patch

import pytest

from gateway.members import edits, involved
from gateway.members.checks import InvalidMembersError
from gateway.members.edits import Edit, plan_edits
from gateway.members.parts import parts_of
from tests.gateway.admin.clearing.shell import firm
from tests.support.in_process import rig_in

FIRMS, ACCOUNTS, SESSIONS = "ABPH", ["H", "S", "P", *(f"K{number}" for number in range(6))], "STP"


def an_edit(exchange, dice):
    heading, names, keys = dice.choice(
        [
            ("participant", FIRMS, {"type": ["broker", "market"]}),
            ("intermediary", "IH", {"foreign": [True, None]}),
            ("session", SESSIONS, {"participant": [*FIRMS, None], "account": [*ACCOUNTS, None]}),
            ("session", SESSIONS, {"participant": FIRMS, "role": ["dma", None]}),
            *[("account", ACCOUNTS, {"participant": FIRMS, "kind": ["customer"] * 3 + [None]})] * 3,
            ("account", ACCOUNTS, {"holder": ["H", "K1", None], "category": ["fund", None]}),
            ("account", ACCOUNTS, {"intermediary": ["I", None]}),
        ]
    )
    name = dice.choice(names)
    if dice.random() < 0.2 and exchange.registry.row(heading, name) is not None:
        return Edit(heading, name, None)
    return Edit(heading, name, {key: dice.choice(values) for key, values in keys.items()})


def planned(exchange, edit):
    try:
        return plan_edits(exchange.config, exchange.venue, exchange.registry, [edit])
    except InvalidMembersError:
        return None


@pytest.mark.parametrize("seed", range(3))
def test_the_accounts_that_are_left_out_make_no_difference(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(involved, "EXAMPLES", 1)
    dice, refused = random.Random(seed), 0
    with rig_in(tmp_path, members=firm("A") + firm("B"), journal="sync = false") as rig:
        exchange = rig.exchange
        for _ in range(400):
            edit = an_edit(exchange, dice)
            plan = planned(exchange, edit)
            with patch.object(edits, "accounts_involved", lambda venue, *_: list(venue.portfolios)):
                assert plan == planned(exchange, edit), edit
            refused += plan is None
            for part in [] if plan is None else list(parts_of(plan, exchange.venue, "", "")):
                exchange.amend(part)
    assert 40 < refused < 300
