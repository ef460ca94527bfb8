"""The requests that clients make. Each takes the world and a trader who is logged on."""

from tests.simulation.process import POISON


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
        trader.request({35: "F", 41: order[11], 54: order[54], 55: order[55]})


def cancel_many_orders(world, trader):
    random = world.random
    names = (random.choice(list(world.market.prices)), world.books()[0].contract.symbol)
    reach = random.choice(({530: "7"}, {530: "1", 55: random.choice(names)}))
    trader.request({35: "q"} | reach | random.choice(({}, {54: random.choice("12")})))


def replace_order(world, trader):
    order = _working_order(world, trader)
    if order and 44 in order and (book := world.venue.books.get(order[55])):
        price = world.random.choice((order[44], _price(world, book, order[54])))
        terms = {tag: order[tag] for tag in (54, 55, 40)}
        trader.request({35: "G", 41: order[11], 38: world.random.randint(1, 12), 44: price} | terms)


def _working_order(world, trader):
    return world.random.choice(list(trader.working.values())) if trader.working else None


def _new_order(world):
    random = world.random
    books = world.books()
    book, side = random.choice((books[0], random.choice(books))), random.choice("12")
    order = {35: "D", 55: book.contract.symbol, 54: side, 38: random.randint(1, 9)}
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
