"""Exact conversion between decimal text and whole ticks."""

from typing import Final, final

# A mean of fills seldom falls on a tick, so it is given this many places beyond the tick's own.
MEAN_EXTRA_PLACES: Final = 8
_SHORT_DIGITS: Final = 9  # Compiled code adds up so many digits sooner than it calls `int`.


def split_decimal(text: str) -> tuple[int, int]:
    """Read plain decimal text as its digits and its places: "100.30" is (10030, 2)."""
    number, place, point, size = 0, 0, 0, len(text)
    while place < size <= _SHORT_DIGITS:
        code = ord(text[place])
        if ord("0") <= code <= ord("9"):
            number = number * 10 + code - ord("0")
        elif code == ord(".") and place > point == 0:
            point = place
        else:
            break
        place += 1
    if 0 < place == size:
        return number, size - point - 1 if point else 0
    whole, _, fraction = text.partition(".")
    digits = whole.removeprefix("-") + fraction
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError(f"{text!r} is not a plain decimal number")
    return (-int(digits) if whole.startswith("-") else int(digits)), len(fraction)


def join_decimal(digits: int, places: int) -> str:
    """The shortest plain decimal text for `digits` scaled down by `places`."""
    if places == 0:
        return str(digits)
    text = str(abs(digits)).rjust(places + 1, "0")
    shortest = f"{text[:-places]}.{text[-places:]}".rstrip("0").removesuffix(".")
    return "-" + shortest if digits < 0 else shortest


def divide_half_up(dividend: int, divisor: int) -> int:
    return (2 * dividend + divisor) // (2 * divisor)


@final
class Tick:
    """A product's price step. Inside the core every price is a count of these."""

    def __init__(self, size: str) -> None:
        digits, places = split_decimal(size)
        if digits <= 0:
            raise ValueError(f"a tick must be above zero, not {size}")
        self.size: Final = join_decimal(digits, places)
        self._digits: Final = digits
        self._places: Final = places
        self._scale: Final[int] = 10**places

    def count(self, price: str) -> int | None:
        """The price in ticks, or None if it falls between two."""
        dividend, divisor = self._ratio(price)
        return None if dividend % divisor else dividend // divisor

    def floor(self, price: str) -> int:
        dividend, divisor = self._ratio(price)
        return dividend // divisor

    def nearest(self, price: str) -> int:
        dividend, divisor = self._ratio(price)
        return divide_half_up(dividend, divisor)

    def text(self, ticks: int) -> str:
        return join_decimal(ticks * self._digits, self._places)

    def mean_text(self, turnover_ticks: int, lots: int) -> str:
        """The mean price of fills whose prices times lots add up to `turnover_ticks`."""
        if lots == 0:
            return "0"
        if turnover_ticks % lots == 0:
            return self.text(turnover_ticks // lots)
        scaled: int = turnover_ticks * self._digits * 10**MEAN_EXTRA_PLACES
        return join_decimal(divide_half_up(scaled, lots), self._places + MEAN_EXTRA_PLACES)

    def _ratio(self, price: str) -> tuple[int, int]:
        digits, places = split_decimal(price)
        return digits * self._scale, self._digits * (10**places if places else 1)
