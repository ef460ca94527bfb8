"""What can happen in a step of a year, and how often."""

from tests.simulation import actions as common
from tests.simulation.actions import Action, by_a_trader
from tests.simulation.disk import DiskFault
from tests.simulation.requests import cancel_order
from tests.simulation.session import EVERYTHING
from tests.simulation.year import operator, requests
from tests.simulation.year.operator import by_the_operator
from tests.simulation.year.timetable import (
    A_DAY,
    MINUTE_NS,
    SECOND_NS,
    business_day,
    date_at,
    instant,
    sessions_from,
)


def deliver(world):
    """Let all that has been sent be answered, so that it meets the phase it was meant for."""
    process = world.process
    for link in process.links:
        link.carry(EVERYTHING)
    while world.is_up and (process.turn_is_due or process.log.waiting):
        world.turn()
        if world.is_up:
            process.commit()
    common.pass_things_on(world)


def move_on(world):
    """Go to a telling moment of the date that the year's steps have reached, or else the next."""
    random, now = world.random, world.process.exchange.processor.clock.now_ns()
    day = business_day(date_at(max(now, world.pace_ns)), 1)
    world.choose_months()
    hours = world.year.products[world.pick_month().contract.product].hours
    sessions = sessions_from(day, hours) + sessions_from(business_day(day + A_DAY, 1), hours)
    session = random.choice(
        [session for session in sessions if session.close_ns > now][: len(hours)]
    )
    moments = [random.randrange(session.open_ns, session.pre_close_ns) for _ in range(3)]
    moments += [session.close_ns - 50 * SECOND_NS, session.pre_close_ns - 20 * SECOND_NS]
    if session.pre_open_ns < session.open_ns:
        moments += [session.open_ns - 50 * SECOND_NS, session.open_ns - 5 * MINUTE_NS]
    go_to(world, random.choice([moment for moment in moments if moment > now] or [now]))


def go_to_next_event(world):
    go_to(world, world.venue.next_due_ns + world.random.choice((-1, 0, 0, 1)))


def go_to(world, time_ns):
    deliver(world)
    if world.is_up:
        world.process.exchange.processor.clock.move_to(time_ns)
        world.process.exchange.acceptor.keep_time()
        deliver(world)


def change_prices_after_the_roll(world):
    """Where the next day begins before the daily run."""
    now = world.process.exchange.processor.clock.now_ns()
    go_to(world, max(now, instant(date_at(now), 17 * 60 + 10)))
    for draw_up in world.random.choices(LATE_CHANGES, k=3):
        if world.is_up:
            by_the_operator(draw_up)(world)
            deliver(world)


LATE_CHANGES = (operator.override_settlement, operator.withdraw_override)
ACTIONS = [
    Action(25, deliver),
    Action(10, common.pass_things_on),
    Action(10, common.connect),
    Action(2, common.tick),
    Action(5, move_on),
    Action(2, go_to_next_event),
    Action(30, by_a_trader(requests.enter_order)),
    Action(8, by_a_trader(requests.enter_pair)),
    Action(5, by_a_trader(requests.enter_spread_orders)),
    Action(5, by_a_trader(requests.close_position)),
    Action(2, by_a_trader(requests.go_to_a_limit)),
    Action(6, by_a_trader(cancel_order)),
    Action(8, by_a_trader(requests.replace_order)),
    Action(0.6, by_the_operator(operator.halt)),
    Action(4, by_the_operator(operator.resume)),
    Action(0.6, by_the_operator(operator.set_base_price)),
    Action(0.8, by_the_operator(operator.set_limit_width)),
    Action(4, by_the_operator(operator.restore_limit_widths)),
    Action(0.6, by_the_operator(operator.set_reference_price)),
    Action(0.6, by_the_operator(operator.set_central_month)),
    Action(0.8, by_the_operator(operator.cancel_orders)),
    Action(0.6, by_the_operator(operator.close_early)),
    Action(1, by_the_operator(operator.override_settlement)),
    Action(1, by_the_operator(operator.withdraw_override)),
    Action(1, change_prices_after_the_roll),
    Action(1, operator.enter_indexes),
    Action(1, by_the_operator(operator.restrict)),
    Action(0.2, common.disconnect),
    Action(0.05, common.stop_cleanly),
    Action(0.3, common.crash_now),
    Action(0.15, common.cue(DiskFault.KILL)),
    Action(0.15, common.cue(DiskFault.POWER_CUT)),
]
