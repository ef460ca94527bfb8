"""The settlement prices of minis and rolling spot, against those that JPX published."""

from datetime import date

from matching.model.operator_actions import OverrideSettlement
from tests.support.core_rig import CoreRig
from tests.support.jpx import published_prices, standard_prices


def test_the_months_and_the_derived_prices_are_jpxs_on_every_day():
    days = published_prices()
    assert len(days) == 186
    core = CoreRig(at=f"{min(days)} 09:00", base_prices={})
    for number, (text, prices) in enumerate(days.items()):
        day = date.fromisoformat(text)
        core.move_to(f"{day} 10:00")
        assert core.venue.trading_day.date == day
        listed = [book for product in core.venue.product_states.values() for book in product.months]
        assert {book.contract.symbol for book in listed} == prices.keys(), day
        core.move_to(
            ("10:00", "16:00", "17:30")[number % 3]
        )  # Before the close, the roll, the run.
        core.take(OverrideSettlement(day, standard_prices(prices)))
        core.move_to("18:00")
        settled = {symbol: price for symbol, price, _ in core.venue.settlement.published(day)}
        assert settled == prices, day
