from dataclasses import replace

import pytest

from matching.model.member_actions import SetHolderLimit
from matching.model.reference_data import Account, AccountKind, Participant, Trader
from tests.support.core_rig import ACCOUNTS, THEM, TRADERS, US, CoreRig

B2 = "B2"


class Rice(CoreRig):
    """ODEX rice, with a second broker, and THEM free to take the other side of anything."""

    def __init__(self, *customers, at="2025-03-03 09:30", us=None, b2=None, dma=None, **terms):
        firms = (Participant(US, **us or {}), Participant(THEM), Participant(B2, **b2 or {}))
        super().__init__(
            terms.pop("rulebook", "odex"),
            at=at,
            symbol="RICE-202506",
            participants=firms,
            accounts=(*ACCOUNTS, Account(B2, B2), *customers),
            traders=(*TRADERS, Trader(B2, B2, B2), Trader("DMA", US, None, dma)),
            base_prices={"RICE": "20000"},
            **terms,
        )
        assert self.take(SetHolderLimit(THEM, 10**6)) == ["action taken"]

    @staticmethod
    def customer(name, broker=US, **terms):
        return replace(Account(name, broker, AccountKind.CUSTOMER), **terms)

    def order(self, account, text, symbol=None, price=None):
        """Such as "buy 5" or "sell 5 to close", by default at a price that rests."""
        side, lots, *flag = text.split()
        price = price or (19990 if side == "buy" else 20010)
        line = " ".join([f"O{next(self._serials)}", side, lots, "@", str(price), *flag])
        broker = self.venue.portfolios[account].participant
        return self.enter(line, by=broker, account=account, symbol=symbol)

    def takes(self, account, text, symbol=None):
        return self.order(account, text, symbol)[0].endswith("accepted")

    def fill(self, account, text, symbol=None):
        side, lots, *_ = text.split()
        self.order(THEM, f"{'sell' if side == 'buy' else 'buy'} {lots}", symbol, 20000)
        assert len(self.order(account, text, symbol, 20000).trades) == 1

    def room(self, account, symbol=None, side="buy"):
        """The limit that a refusal names."""
        return int(self.order(account, f"{side} 99999", symbol).refusal_text.split()[3])


@pytest.fixture
def rice():
    return Rice
