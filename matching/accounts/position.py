"""What one owner holds, and has working, in one contract."""

from typing import Final, final

from matching.model.orders import Side


@final
class Fills:
    """One day's trades. Lots bought count above zero, and lots sold below."""

    def __init__(self) -> None:
        self.traded_lots = 0  # Bought and sold alike.
        self.lots = 0
        self.ticks = 0  # Price times those lots.
        self.unpriced_lots = 0  # Further lots, which are at the day's settlement price.


@final
class PositionSide:
    """The long or the short side of a position."""

    def __init__(self) -> None:
        self.held_lots = 0
        self.opening_lots = 0  # Working orders that would add to it.
        self.closing_lots = 0  # Working orders that would take from it.
        self.rolling_lots = 0  # Working spreads that would move it to another month.
        self.promised_lots = 0  # Those held that an early delivery is yet to take.

    def is_empty(self) -> bool:
        return self.held_lots == 0 and self.opening_lots == 0 and self.closing_lots == 0


@final
class Position:
    """Positions are gross: an account can be long and short of one contract at once."""

    def __init__(self) -> None:
        self.long: Final = PositionSide()
        self.short: Final = PositionSide()
        self.traded_lots = 0  # Bought and sold, this trading day.
        self.flagged_lots = 0  # Flagged as closing, or declared closed, this day.
        self.offset_lots = 0  # Taken from both sides for that.
        # The day that awaits its run, before any offset. It can still change, and today with it.
        self.previous_long = 0
        self.previous_short = 0
        self.previous_flagged = 0
        self.fills: Fills | None = None
        self.previous_fills: Fills | None = None
        self.size = 0  # Under which `AllPositions` lists it, if it does.

    def opened_by(self, side: Side) -> PositionSide:
        return self.long if side is Side.BUY else self.short

    def closed_by(self, side: Side) -> PositionSide:
        return self.short if side is Side.BUY else self.long

    def working_lots(self, side: Side) -> int:
        return self.opened_by(side).opening_lots + self.closed_by(side).closing_lots

    def is_empty(self) -> bool:
        return self.long.is_empty() and self.short.is_empty()

    def has_lots(self) -> bool:
        """Held now, or left for a daily run to book."""
        held = self.long.held_lots or self.short.held_lots
        return bool(held or self.offset_lots or self.previous_long or self.previous_short)

    def is_idle(self) -> bool:
        is_promised = self.long.promised_lots > 0 or self.short.promised_lots > 0
        return self.is_empty() and not (self.has_lots() or is_promised)

    def is_unused(self) -> bool:
        return self.is_idle() and self.traded_lots == 0

    def has_flags(self) -> bool:
        return self.flagged_lots != 0 or self.previous_flagged != 0

    def unmatched_lots(self) -> int:
        """Flagged as closing today, with nothing to offset. They take the next lots that can."""
        return max(self.flagged_lots - self.offset_lots, 0)

    def add(self, part: "Position", sign: int) -> None:
        """Count an owner's lots into its account's or, with -1, out."""
        self.long.held_lots += _signed(sign, part.long.held_lots)
        self.short.held_lots += _signed(sign, part.short.held_lots)
        self.flagged_lots += _signed(sign, part.flagged_lots)
        self.offset_lots += _signed(sign, part.offset_lots)
        self.previous_long += _signed(sign, part.previous_long)
        self.previous_short += _signed(sign, part.previous_short)
        self.previous_flagged += _signed(sign, part.previous_flagged)

    def add_working(self, side: Side, closes: bool, lots: int) -> None:
        if closes:
            self.closed_by(side).closing_lots += lots
        else:
            self.opened_by(side).opening_lots += lots

    def add_to_total(self, total: "Position", sign: int, nets: bool) -> None:
        """In a total nothing offsets, so the orders that would offset here count as closing."""
        long, short = self.long, self.short
        buying = min(long.opening_lots, short.held_lots) if nets else 0
        selling = min(short.opening_lots, long.held_lots) if nets else 0
        total.long.held_lots += _signed(sign, long.held_lots)
        total.long.opening_lots += _signed(sign, long.opening_lots - buying)
        total.long.closing_lots += _signed(sign, long.closing_lots + selling)
        total.short.held_lots += _signed(sign, short.held_lots)
        total.short.opening_lots += _signed(sign, short.opening_lots - selling)
        total.short.closing_lots += _signed(sign, short.closing_lots + buying)
        total.traded_lots += _signed(sign, self.traded_lots)
        if self.previous_long or self.previous_short:
            previous_long, previous_short = self.previous_lots(nets)
            total.previous_long += _signed(sign, previous_long)
            total.previous_short += _signed(sign, previous_short)

    def add_fill(self, side: Side, lots: int, price: int | None, on_previous_day: bool) -> None:
        """With lots below zero, take one back."""
        fills = self.previous_fills if on_previous_day else self.fills
        if fills is None:
            fills = Fills()
            if on_previous_day:
                self.previous_fills = fills
            else:
                self.fills = fills
        fills.traded_lots += lots
        sign = 1 if side is Side.BUY else -1
        if price is None:
            fills.unpriced_lots += _signed(sign, lots)
        else:
            fills.lots += _signed(sign, lots)
            fills.ticks += _signed(sign, price * lots)

    def move(self, long_lots: int, short_lots: int, flagged_lots: int, nets: bool) -> None:
        """Any may be below zero. What is offset is worked out afresh, so order never matters."""
        long = self.long.held_lots + self.offset_lots + long_lots
        short = self.short.held_lots + self.offset_lots + short_lots
        self.flagged_lots += flagged_lots
        self.offset_lots = offset = _offset(long, short, self.flagged_lots, nets)
        self.long.held_lots, self.short.held_lots = long - offset, short - offset

    def move_previous_day(
        self, long_lots: int, short_lots: int, flagged_lots: int, nets: bool
    ) -> None:
        long, short = self.previous_lots(nets)
        self.previous_long += long_lots
        self.previous_short += short_lots
        self.previous_flagged += flagged_lots
        new_long, new_short = self.previous_lots(nets)
        self.move(new_long - long, new_short - short, 0, nets)

    def previous_lots(self, nets: bool) -> tuple[int, int]:
        offset = _offset(self.previous_long, self.previous_short, self.previous_flagged, nets)
        return self.previous_long - offset, self.previous_short - offset

    def turn_day(self) -> None:
        self.previous_long = self.long.held_lots + self.offset_lots
        self.previous_short = self.short.held_lots + self.offset_lots
        self.previous_flagged = self.flagged_lots
        self.flagged_lots = self.offset_lots = 0
        self.previous_fills, self.fills = self.fills, None


def _signed(sign: int, amount: int) -> int:
    """Compiled code makes Python integers to multiply by a number below zero."""
    return amount if sign > 0 else -amount


def _offset(long: int, short: int, flagged: int, nets: bool) -> int:
    both = min(long, short)
    return both if nets else min(both, flagged)
