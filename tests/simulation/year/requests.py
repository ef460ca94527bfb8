"""A year's orders, which follow the months as they are listed and the prices as they move."""

from datetime import timedelta

from tests.simulation.year.prices import CONTINUOUS, ticks
from tests.simulation.year.terms import ACCOUNTS

OTHER = {"1": "2", "2": "1"}


def enter_order(world, trader):
    _enter(world, trader, world.pick_month())


def enter_pair(world, trader):
    """Two orders that meet, now or in the next auction."""
    book = world.pick_month()
    _cross(world, trader, book, _price(world, book, "1"))


def enter_spread_orders(world, trader):
    if spreads := world.venue.product_states[world.pick_month().contract.product].spreads:
        spread = world.random.choice(spreads)
        for side in "12":
            _enter(world, trader, spread, {54: side, 59: world.random.choice("00034")})


def close_position(world, trader):
    random, account = world.random, _account(world, trader)
    held = [
        (world.venue.books[symbol], side, leg.held_lots)
        for symbol, position in sorted(world.venue.portfolios[account].positions.items())
        for side, leg in (("2", position.long), ("1", position.short))
        if leg.held_lots and symbol in world.venue.books
    ]
    if held:
        book, side, lots = random.choice(held)
        lots = random.choice((lots, lots + 1, random.randint(1, lots)))
        terms = _enter(world, trader, book, {1: account, 54: side, 38: lots, 77: "C"})
        if 44 in terms and random.random() < 0.5:
            _enter(world, trader, book, {54: OTHER[side], 40: "2", 44: terms[44], 59: "0"})


def go_to_a_limit(world, trader):
    """In the central month, which trips a static breaker, or in several, which climbs a ladder."""
    random, side = world.random, world.random.choice("12")
    product = world.venue.product_states[world.pick_month().contract.product]
    central = [book for book in product.months if book.is_central]
    for book in central or random.sample(product.months, min(len(product.months), 3)):
        if book.limits is not None:
            price = book.limits.high if side == "1" else book.limits.low
            if central and random.random() < 0.7:
                _enter(world, trader, book, _day_order(book, side, price))
            else:
                _cross(world, trader, book, price)


def replace_order(world, trader):
    random = world.random
    order = random.choice(list(trader.working.values())) if trader.working else {}
    if 44 in order and (book := world.venue.books.get(order[55])):
        moved = book.contract.tick.text(_price(world, book, order[54]))
        terms = {tag: order[tag] for tag in (54, 55, 40)} | {44: random.choice((order[44], moved))}
        if 432 in order and random.random() < 0.5:
            terms |= {59: "6", 432: _expiry_date(world)}
        trader.request({35: "G", 41: order[11], 38: _lots(world, book)} | terms)


def _cross(world, trader, book, price):
    lots = _lots(world, book)
    for side in world.random.sample("12", 2):
        _enter(world, trader, book, _day_order(book, side, price) | {38: lots})


def _day_order(book, side, price):
    return {54: side, 40: "2", 44: book.contract.tick.text(price), 59: "0"}


def _enter(world, trader, book, fixed=None):
    random, fixed = world.random, fixed or {}
    side = fixed.get(54) or random.choice("12")
    order = {35: "D", 1: _account(world, trader), 55: book.contract.symbol, 54: side}
    order[38] = _lots(world, book)
    if not fixed and random.random() < 0.06:
        order |= {40: "1", 59: random.choice("334")}
    else:
        times_in_force = (
            "000116634" if world.venue.order_rules.good_till_orders else "0" * 14 + "334416"
        )
        price = book.contract.tick.text(_price(world, book, side))
        order |= {40: "2", 44: price, 59: random.choice(times_in_force)} | fixed
    if order[59] == "6":
        order[432] = _expiry_date(world)
    trader.request(order)
    return order


def _account(world, trader):
    return world.random.choice(
        [name for name, terms in ACCOUNTS.items() if terms[0] == trader.comp_id]
    )


def _lots(world, book):
    is_large = world.year.products[book.contract.product].is_rice_index
    return world.random.randint(1, world.random.choice((9, 100, 450)) if is_large else 9)


def _expiry_date(world):
    days = world.random.choice((-1, 0, 0, 1, 2, 3, 5, 10, 40, 254, 255))
    return f"{world.venue.trading_day.date + timedelta(days=days):%Y%m%d}"


def _price(world, book, side):
    """Mostly near the last trade; else at the edge of a band or a limit, on either side of it."""
    random, terms = world.random, world.year.products[book.contract.product]
    centre, chance = book.last_or_base_price() or 0, random.random()
    if chance < 0.05 and book.limits is not None and book.legs is None:
        return random.choice((book.limits.low, book.limits.high)) + random.randint(-1, 1)
    if chance < 0.2:
        far = (
            ticks(terms, random.choice((*terms.bands, terms.bands[CONTINUOUS])))
            if terms.bands
            else 20
        )
        return centre + random.choice((-far, far)) + random.randint(-1, 1)
    boldness = random.randint(-2, 2)
    return centre + (boldness if side == "1" else -boldness)
