from random import Random

import pytest

from matching.book.sorted_prices import NEAR, SortedPrices


@pytest.mark.parametrize("seed", range(3))
def test_ranks_stay_in_order_as_a_deep_book_fills_and_is_swept(seed):
    dice, ranks, plain = Random(seed), SortedPrices(), []
    for adding in (0.9, 0.1, 0.8, 0.0):
        for _ in range(6 * NEAR):
            if dice.random() < adding:
                if (rank := dice.randint(-5000, 5000)) not in plain:
                    ranks.add(rank)
                    plain = sorted([*plain, rank], reverse=True)
            elif plain:
                ranks.remove(plain.pop(dice.choice([0, dice.randrange(len(plain))])))
            count = dice.choice([1, 10, 3 * NEAR, None])
            assert (ranks.top(count), ranks.best()) == (plain[:count], max(plain, default=None))
        assert list(ranks.best_first()) == plain
