"""Everything that can happen in a step, and how often. Each action takes the world."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from gateway.fix.session.outbound import STALL_NS
from gateway.system.clock import from_ns, to_ns
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.schedule import Phase
from tests.simulation import requests
from tests.simulation.disk import DiskFault
from tests.simulation.markets import RESET_TIME
from tests.simulation.session import EVERYTHING

# Most changes to the disk are appends to the log, so trouble is often aimed at the rarer ones.
TARGETS = ("", "", "journal/", "journal/newest", "snapshots/", "outbox/", "archive/")


@dataclass(frozen=True)
class Action:
    weight: float
    act: Callable
    is_trouble: bool = False  # Each run leaves out some kinds of trouble, and trebles others.


def by_a_trader(act):
    """Make an action of something that one logged-on trader does."""

    def action(world):
        if traders := [trader for trader in world.traders if trader.session.is_logged_on]:
            act(world, world.random.choice(traders))

    return action


# The ordinary course of things


def pass_things_on(world):
    """Move each part along, or not, by a little or a lot, so that frames split and queues build."""
    random, process = world.random, world.process
    for link in process.links:
        link.carry(_some_bytes(random))
    world.turn()
    while world.is_up and process.log.waiting and random.random() < 0.5:
        process.commit()
    if world.is_up and random.random() < 0.3:
        process.reap_child()
    for trader in world.traders:
        if trader.session.link is not None:
            trader.session.read(_some_bytes(random))
    if world.is_up and process.is_stopping and random.random() < 0.2:
        process.stop()


def _some_bytes(random):
    return random.choice((1, random.randint(1, 300), EVERYTHING, EVERYTHING))


def connect(world):
    random = world.random
    for trader in world.traders:
        if trader.session.link is None and not world.process.is_stopping:
            reset = random.random() < 0.2
            world.trace.count("resets", reset)
            if world.process.has_reset(trader.comp_id) and random.random() < 0.3:
                trader.session.follow_daily_reset()
            world.connect(trader, random.choice((200, 4_000, EVERYTHING)), reset=reset)


def tick(world):
    passed_ns = world.random.randrange(SECOND_NS)
    world.process.monotonic_ns += passed_ns
    world.process.exchange.acceptor.keep_time()
    if passed_ns % 4 == 0:  # Nobody reads for a while.
        world.turn()
        if world.is_up:
            world.process.monotonic_ns += STALL_NS
            world.process.exchange.acceptor.keep_time()


def go_to_next_event(world):
    """The end of a halt, a close, an opening or a new day: just short of it, or past it."""
    due_ns = world.venue.next_due_ns + world.random.choice((-1, 0, 1, 3600 * SECOND_NS))
    _move_clock(world, due_ns)


def _move_clock(world, time_ns):
    world.process.exchange.processor.clock.move_to(time_ns)
    world.process.exchange.acceptor.keep_time()


def wait_for_trading(world):
    if world.books()[0].phase is not Phase.CONTINUOUS:
        go_to_next_event(world)


def restart(world):
    """This is what happens, in place of any other action, while the exchange is down."""
    random = world.random
    for trader in world.traders:
        if trader.session.link is not None:
            trader.session.read()
    if random.random() < 0.7:
        world.disk.mend()
    if random.random() < 0.2:
        world.disk.cue(random.choice(list(DiskFault)), random.randrange(6))
    if random.random() < 0.1:
        world.process.crash(DiskFault.POWER_CUT)
    if random.random() < 0.05:  # An operator may delete the outbox index, which is derived.
        world.disk.delete_folder("outbox")
    world.start()


# Trouble


def disconnect(world):
    session = world.random.choice(world.traders).session
    if session.link is not None:
        world.trace.count("disconnects")
        session.disconnect(silently=world.random.random() < 0.3)


def stop_reading(world, trader):
    trader.session.link.kernel_bytes = world.random.choice((0, 50))


def read_again(world, trader):
    trader.session.link.kernel_bytes = 4_000


def ask_for_old_messages(world, trader):
    if (received := trader.session.next_in - 1) > 0:
        first = world.random.randint(1, received)
        trader.session.ask_again(first, world.random.choice((0, min(first + 20, received))))


def repeat_old_request(world, trader):
    trader.session.repeat_request()


def forget_a_reset(world, trader):
    """Its engine stops, and comes back with the store that it had before its last reset."""
    trader.session.disconnect()
    trader.session.forget_reset()


def go_to_the_daily_reset(world):
    zone = ZoneInfo(world.venue.reference_data.rulebook.zone.name)
    now = from_ns(world.now_ns()).astimezone(zone)
    today = datetime.combine(now.date(), RESET_TIME, zone)
    _move_clock(world, to_ns(today if today > now else today + timedelta(days=1)))


def abandon_a_logon(world):
    """It goes before it has read the answer, or anything behind that."""
    trader = world.random.choice(world.traders)
    if trader.session.link is None and not world.process.is_stopping:
        world.connect(trader)
        trader.session.link.carry(EVERYTHING)
        for _ in range(world.random.randint(1, 4)):
            world.turn()
            if world.is_up:
                world.process.commit()
        world.trace.count("logons abandoned")
        trader.session.disconnect()


def crash_now(world):
    world.process.crash(world.random.choice((DiskFault.KILL, DiskFault.POWER_CUT)))


def cue(disk_fault):
    return lambda world: world.disk.cue(
        disk_fault, world.random.randrange(5), world.random.choice(TARGETS)
    )


def stop_cleanly(world):
    world.process.begin_to_stop()


ACTIONS = [
    Action(100, pass_things_on),
    Action(20, connect),
    Action(8, tick),
    Action(4, wait_for_trading),
    Action(0.4, go_to_next_event),
    Action(40, by_a_trader(requests.enter_order)),
    Action(1, by_a_trader(requests.enter_many_orders)),
    Action(8, by_a_trader(requests.cancel_order)),
    Action(0.5, by_a_trader(requests.cancel_many_orders)),
    Action(12, by_a_trader(requests.replace_order)),
    Action(5, by_a_trader(requests.chain_requests)),
    Action(4, by_a_trader(read_again)),
    Action(2, by_a_trader(requests.resend_old_order), is_trouble=True),
    Action(1.5, by_a_trader(forget_a_reset), is_trouble=True),
    Action(0.5, go_to_the_daily_reset, is_trouble=True),
    Action(8, abandon_a_logon, is_trouble=True),
    Action(1, by_a_trader(requests.enter_order_that_goes_astray), is_trouble=True),
    Action(0.3, by_a_trader(requests.enter_order_that_raises), is_trouble=True),
    Action(1, by_a_trader(stop_reading), is_trouble=True),
    Action(1, by_a_trader(ask_for_old_messages), is_trouble=True),
    Action(1, by_a_trader(repeat_old_request), is_trouble=True),
    Action(2, disconnect, is_trouble=True),
    Action(0.3, stop_cleanly, is_trouble=True),
    Action(0.4, crash_now, is_trouble=True),
    Action(0.8, cue(DiskFault.KILL), is_trouble=True),
    Action(1.2, cue(DiskFault.POWER_CUT), is_trouble=True),
    Action(0.3, cue(DiskFault.FULL_DISK), is_trouble=True),
    Action(0.6, cue(DiskFault.FAILED_SYNC), is_trouble=True),
]
