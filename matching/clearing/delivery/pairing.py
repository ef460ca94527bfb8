"""Who delivers to whom. Everything is in whole delivery units, by account."""

from heapq import heapify, heapreplace


def balance(sellers: dict[str, int], buyers: dict[str, int]) -> None:
    """Take units from the larger side, one at a time from its largest holder, until they agree."""
    excess = sum(sellers.values()) - sum(buyers.values())
    larger = sellers if excess > 0 else buyers
    heap = [(-units, account) for account, units in larger.items()]
    heapify(heap)
    for _ in range(abs(excess)):
        account = heap[0][1]
        larger[account] -= 1
        heapreplace(heap, (-larger[account], account))


def allocate(sellers: dict[str, int], buyers: dict[str, int]) -> list[tuple[str, str, int]]:
    """Seller, buyer and units. The two sides must agree in total."""
    queue = _largest_first(buyers)[::-1]
    pairs: list[tuple[str, str, int]] = []
    buyer, wanted = "", 0
    for seller, offered in _largest_first(sellers):
        left = offered
        while left:
            if not wanted:
                buyer, wanted = queue.pop()
            units = min(left, wanted)
            pairs.append((seller, buyer, units))
            left, wanted = left - units, wanted - units
    return pairs


def _largest_first(side: dict[str, int]) -> list[tuple[str, int]]:
    ranked = sorted([(-units, account) for account, units in side.items() if units])
    return [(account, -units) for units, account in ranked]
