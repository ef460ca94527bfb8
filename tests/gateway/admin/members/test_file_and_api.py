"""How an edit of the file meets the changes made through the API."""

import asyncio
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from gateway.admin.http.access import CALLER
from gateway.admin.http.admin_gateway import AdminGateway
from gateway.admin.members.amending import amend, plan_of
from gateway.members.edits import Edit
from gateway.system.errors import UsageError
from matching.rulebook.local_time import SECOND_NS
from tests.support.in_process import rig_in

FILE = """
[[participant]]
id = "F"

[[account]]
id = "F1"
position_limits = { GOLD = 10, PLAT = 10 }

[[session]]
comp_id = "S"
participant = "F"
password = "first"
max_orders_per_second = 10
"""


async def through_the_api(rig, edits):
    CALLER.set(SimpleNamespace(name="admin"))
    planner = lambda exchange: plan_of(exchange, edits)  # noqa: E731
    task = asyncio.create_task(amend(AdminGateway(rig.exchange), planner, "a test"))
    while not task.done():
        await asyncio.sleep(0)
        rig.turn()
    return task.result()


@pytest.fixture
def start(tmp_path):
    @contextmanager
    def start(members=FILE, *edits):
        with rig_in(tmp_path, members=members) as rig:
            asyncio.run(through_the_api(rig, list(edits)))
            yield rig.exchange

    return start


def test_different_keys_of_one_member_merge(start):
    with start(
        FILE, Edit("account", "F1", {"position_limits.GOLD": 3}), Edit("participant", "G", {})
    ):
        pass
    with start(FILE.replace("PLAT = 10", "PLAT = 7")) as exchange:
        assert exchange.venue.portfolios["F1"].position_limits == {"GOLD": 3, "PLAT": 7}
        assert list(exchange.venue.house.participants) == ["F", "G"]


def test_a_key_changed_in_both_places_stops_the_start_until_they_agree(start):
    with start(FILE, Edit("session", "S", {"max_orders_per_second": 3})):
        pass
    both = 'session "S": max_orders_per_second has become 7 in the file, but 3 through the admin'
    with pytest.raises(UsageError, match=both), start(FILE.replace("second = 10", "second = 7")):
        pass
    for rate in (3, 7):  # Once the file agrees, the key is the file's again.
        with start(FILE.replace("second = 10", f"second = {rate}")) as exchange:
            assert exchange.config.sessions[0].max_orders_per_second == rate


@pytest.mark.parametrize(
    ("edit", "edited", "cause"),
    [
        (Edit("session", "S", None), f"{FILE}strict = true", "strict is now true.*but removed"),
        (Edit("session", "S", {"strict": True}), FILE.partition("[[s")[0], "removed from the file"),
        (Edit("account", "F2", {}), "", 'admin API, account "F2": participant = "F": no'),
    ],
)
def test_a_removal_cannot_undo_what_the_other_side_did(start, edit, edited, cause):
    with start(FILE if edited else FILE.partition("[[s")[0], edit):
        pass
    with pytest.raises(UsageError, match=cause), start(edited):
        pass


def test_a_password_changed_in_both_places_is_named_but_not_shown(start):
    def password(exchange):
        return exchange.config.sessions[0].password.get_secret_value()

    with start(FILE, Edit("session", "S", {"password": "second"})):
        pass
    with start() as exchange:
        assert password(exchange).startswith("$scrypt$")
    third = FILE.replace("first", "third")
    with pytest.raises(UsageError, match="password has changed") as refusal, start(third):
        pass
    assert not any(word in str(refusal.value) for word in ("second", "third", "scrypt"))
    for typed in ("second", "third"):
        with start(FILE.replace("first", typed)) as exchange:
            assert password(exchange) == typed


def test_a_change_waits_for_the_daily_run(tmp_path):
    accounts = "".join(f'[[account]]\nid = "A{number}"\n' for number in range(2000))
    with rig_in(tmp_path, members=FILE + accounts) as rig:
        exchange = rig.exchange
        venue = exchange.venue
        exchange.processor.clock.move_to(
            venue.schedule.daily_run_ns(venue.trading_day.date) + SECOND_NS
        )
        while venue.house.run is None:
            rig.turn()
        asyncio.run(through_the_api(rig, [Edit("account", "LATE", {})]))
        assert (venue.house.run, "LATE" in venue.portfolios) == (None, True)


def test_a_session_that_the_file_does_not_show_keeps_its_default_account(start):
    with start(FILE, Edit("session", "T", {"participant": "F"})):
        pass
    for _ in range(2):
        with start(FILE + '[[account]]\nid = "F2"\n') as exchange:
            assert exchange.venue.blotters["T"].default_account == "F1"
