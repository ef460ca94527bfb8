"""Who delivers to whom. Everything is in whole delivery units, by account.

Each function does one small part, so that a month with many accounts can be paired in steps.
"""

from heapq import heappop, heappush, heapreplace

from matching.model.clearing.run import Pairing


def add_account(pairing: Pairing, account: str, units: int, *, is_seller: bool) -> None:
    heappush(pairing.sellers if is_seller else pairing.buyers, (-units, account))
    pairing.excess += units if is_seller else -units


def cut_unit(pairing: Pairing) -> None:
    """The two sides do not agree in total: take one from the larger side's largest holder."""
    larger = pairing.sellers if pairing.excess > 0 else pairing.buyers
    pairing.excess += -1 if pairing.excess > 0 else 1
    less_units, account = larger[0]
    if less_units == -1:
        heappop(larger)
    else:
        heapreplace(larger, (less_units + 1, account))
    if account not in pairing.cut:
        heappush(pairing.cut_accounts, account)
    pairing.cut[account] = pairing.cut.get(account, 0) + 1


def next_pair(pairing: Pairing) -> tuple[str, str, int] | None:
    """Seller, buyer and units, the largest first. The two sides must agree in total."""
    if not (pairing.offered or pairing.sellers):
        return None
    if not pairing.offered:
        less_units, pairing.seller = heappop(pairing.sellers)
        pairing.offered = -less_units
    if not pairing.wanted:
        less_units, pairing.buyer = heappop(pairing.buyers)
        pairing.wanted = -less_units
    units = min(pairing.offered, pairing.wanted)
    pairing.offered -= units
    pairing.wanted -= units
    return pairing.seller, pairing.buyer, units
