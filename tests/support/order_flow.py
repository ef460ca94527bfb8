"""Seeded orders, cancels and amendments, crowded into a few prices and with some of them wrong."""

from datetime import timedelta
from itertools import count

from matching.model.commands import AmendOrder, CancelOrder, EnterOrder
from matching.model.orders import PositionEffect, Side, TimeInForce


class OrderFlow:
    def __init__(self, dice, *, closing_share=0.0, good_till_share=0.0):
        self._dice = dice
        self._closing_share = closing_share
        self._good_till_share = good_till_share
        self._serials = count(1)
        self._used_ids = ["none"]

    def draw(self, venue, symbol):
        """The next request. It looks at the venue only to aim at live orders and prices."""
        dice, book = self._dice, venue.books[symbol]
        resting = list(book.orders())
        if not resting or dice.random() < 0.6:
            return self._order(dice.choice(list(venue.blotters)), book, venue.trading_day.date)
        order = dice.choice(resting)
        trader = dice.choice(list(venue.blotters)) if dice.random() < 0.05 else order.trader
        target_id = self._old_id() if dice.random() < 0.15 else order.client_id
        side = dice.choice(list(Side)) if dice.random() < 0.1 else None
        if dice.random() < 0.35:
            return CancelOrder(trader, self._new_id(), target_id, None, side)
        price = None if order.price is None else book.contract.tick.text(order.price)
        if dice.random() < 0.4:
            price = self._price(book)
        lots = order.lots if dice.random() < 0.3 else self._lots()
        terms = (None, side, None, None, None)
        return AmendOrder(trader, self._new_id(), target_id, price, lots, *terms)

    def _order(self, trader, book, today):
        dice = self._dice
        terms = (
            trader,
            self._new_id(),
            None,
            book.contract.symbol,
            dice.choice(list(Side)),
            self._price(book),
            self._lots(),
        )
        time_in_force = dice.choices(
            [TimeInForce.FAS, TimeInForce.FAK, TimeInForce.FOK], [6, 2, 2]
        )[0]
        effect = (
            PositionEffect.CLOSE if dice.random() < self._closing_share else PositionEffect.OPEN
        )
        if self._good_till_share and dice.random() < self._good_till_share:
            day = dice.choice([None, today + timedelta(dice.randint(-1, 4))])
            return EnterOrder(
                *terms, TimeInForce.GTD if day else TimeInForce.GTC, effect, None, day
            )
        return EnterOrder(*terms, time_in_force, effect)

    def _price(self, book):
        dice, tick = self._dice, book.contract.tick
        if dice.random() < 0.12:
            return None
        reach = dice.choices([3, 8, 30], [12, 6, 1])[0]
        text = tick.text((book.last_price or book.base_price or 0) + dice.randint(-reach, reach))
        if dice.random() < 0.03:
            return dice.choice(["0", "-1", text + ("01" if "." in text else ".01")])
        return text

    def _lots(self):
        dice = self._dice
        return dice.choice([0, -1, 10**7]) if dice.random() < 0.03 else dice.randint(1, 9)

    def _new_id(self):
        if self._dice.random() < 0.04:
            return self._old_id()
        self._used_ids.append(f"id{next(self._serials)}")
        return self._used_ids[-1]

    def _old_id(self):
        return self._dice.choice(self._used_ids[-30:])
