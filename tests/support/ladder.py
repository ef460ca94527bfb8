"""A book drawn as a ladder: highest price on top, and at each price the earliest order leftmost.

    sell      | price | buy
              | MKT   | M:2
    A:5       | 25020 |
    B:2  C:3  | 25010 |
              | 25000 | D:4

`A:5` is order A with five lots left. `MKT` holds the market orders that wait for an auction.
"""

from typing import NamedTuple

from matching.model.orders import Side

MARKET = "MKT"


class Rung(NamedTuple):
    side: Side
    price: str
    name: str
    lots: int


def ladder(drawing):
    """The orders drawn: bids then asks, each in priority."""
    rows = [[cell.strip() for cell in line.split("|")] for line in drawing.strip().splitlines()]
    assert rows[0] == ["sell", "price", "buy"], "a ladder starts with its heading"
    market = [row for row in rows[1:] if row[1] == MARKET]
    priced = [row for row in rows[1:] if row[1] != MARKET]
    bids = [_rungs(Side.BUY, price, buys) for _, price, buys in market + priced]
    asks = [_rungs(Side.SELL, price, sells) for sells, price, _ in market + priced[::-1]]
    return [rung for queue in bids + asks for rung in queue]


def rungs_of(book):
    """A contract's book, to compare with a `ladder`."""
    text = book.contract.tick.text
    return [
        Rung(
            order.side,
            MARKET if order.price is None else text(order.price),
            name_of(order),
            order.leaves_lots,
        )
        for order in book.orders()
    ]


def name_of(order):
    """Order A keeps its name as requests rename it A.1, A.2 and so on."""
    return order.client_id.partition(".")[0]


def _rungs(side, price, cell):
    pairs = (order.split(":") for order in cell.split())
    return [Rung(side, price, name, int(lots)) for name, lots in pairs]
