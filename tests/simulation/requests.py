"""The requests that clients make. Each takes the world and a trader who is logged on."""

from tests.simulation.process import POISON
from tests.simulation.sent_requests import routing_of

BAD = "bad-"  # Starts the ClOrdID of a replace that is meant to be refused.
ROUTES = ({50: "SATO"}, {115: "CLIENT1"}, {115: "CLIENT2", 116: "DESK1"})
TRADERS = [{453: "1", 448: name, 447: "D", 452: "12"} for name in ("T1", "T2")]


def enter_order(world, trader):
    trader.request(_new_order(world))


def enter_many_orders(world, trader):
    for _ in range(world.random.randint(5, 40)):
        enter_order(world, trader)


def enter_order_that_goes_astray(world, trader):
    trader.request(_new_order(world), lose=True)


def enter_order_that_raises(world, trader):
    trader.request(_new_order(world), mark=POISON)


def cancel_order(world, trader):
    if order := _working_order(world, trader):
        trader.request(_change("F", order))


def cancel_many_orders(world, trader):
    random = world.random
    names = (random.choice(list(world.market.prices)), world.books()[0].contract.symbol)
    reach = random.choice(({530: "7"}, {530: "1", 55: random.choice(names)}))
    trader.request({35: "q"} | reach | random.choice(({}, {54: random.choice("12")})))


def replace_order(world, trader):
    order = _working_order(world, trader)
    if order and 44 in order and (book := world.venue.books.get(order[55])):
        price = world.random.choice((order[44], _price(world, book, order[54])))
        trader.request(_replace(world, order, price))


def chain_requests(world, trader):
    """Each names the one before it, without waiting to hear whether that was accepted."""
    random, order = world.random, _working_order(world, trader)
    if not (order and 44 in order and (book := world.venue.books.get(order[55]))):
        return
    for _ in range(random.randint(1, 3)):
        is_bad = random.random() < 0.5
        price = "0.00001" if is_bad else _price(world, book, order[54])
        sent = trader.request(_replace(world, order, price), mark=BAD * is_bad)
        order = order | {11: sent[11]}
    if random.random() < 0.6:
        trader.request(_change("F", order))


def resend_old_order(world, trader):
    """A recent one, or one of any day."""
    random, requests = world.random, trader.requests
    orders = [order for order in requests.orders if order[11] not in requests.unanswered]
    if orders:
        trader.resend_order(random.choice(random.choice((orders[-5:], orders))))


def _change(kind, order):
    return routing_of(order) | {35: kind, 41: order[11], 54: order[54], 55: order[55]}


def _replace(world, order, price):
    return _change("G", order) | {38: world.random.randint(1, 12), 40: order[40], 44: price}


def _working_order(world, trader):
    return world.random.choice(list(trader.working.values())) if trader.working else None


def _new_order(world):
    random = world.random
    books = world.books()
    book, side = random.choice((books[0], random.choice(books))), random.choice("12")
    order = {35: "D", 55: book.contract.symbol, 54: side, 38: random.randint(1, 9)}
    if random.random() < 0.3:
        order = random.choice(ROUTES) | order
    if random.random() < 0.2:
        order |= random.choice(TRADERS)
    if random.random() < 0.05:
        return order | {40: "1"}
    return order | {40: "2", 44: _price(world, book, side), 59: random.choice("00000034")}


def _price(world, book, side):
    """Mostly one of a few, so that queues form."""
    random, tick = world.random, book.contract.tick
    centre = tick.count(world.market.prices[book.contract.product])
    far = world.market.far_ticks
    boldness = random.choice((-far, far)) if random.random() < 0.04 else random.randint(-2, 1)
    return tick.text(centre + (boldness if side == "1" else -boldness))
