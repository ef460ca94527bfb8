"""The kinds of trade that may be filed outside the book, and when."""

from typing import Annotated

from pydantic import BeforeValidator, model_validator

from gateway.parsing.fields import TomlTable, key_fault, narrow
from gateway.rulebook.fields import ClockWindow, OneOrMore
from gateway.rulebook.schema.months import ContractDayTable, Dates
from matching.rulebook.clearing_terms import OffBookRule, TradeKind

# These are filed between the close of the last trading day and its cutoff.
BEFORE_DELIVERY = ("odd_lot", "trade_out")


class FilingTable(TomlTable):
    windows: OneOrMore[ClockWindow] = ()
    until: ContractDayTable | None = None
    opening_until: ContractDayTable | None = None
    closing_until: ContractDayTable | None = None

    def last_days(self) -> dict[str, ContractDayTable]:
        return {key: day for key, day in self if isinstance(day, ContractDayTable)}

    def check(self) -> None:
        for key, day in self.last_days().items():
            if self.until and key != "until":
                raise key_fault(key, "is also set by until, which is for both sides; keep one")
            if day.date is None and day.business_days > 0:
                raise key_fault(
                    key, "is after the last trading day; count back with a negative business_days"
                )

    def build(self, key: str, dates: Dates) -> OffBookRule:
        opening, closing = self.opening_until or self.until, self.closing_until or self.until
        return OffBookRule(
            _trade_kind(key),
            tuple(sorted(self.windows, key=lambda window: (window.start_s, window.end_s))),
            opening.counted_day(dates) if opening else None,
            closing.counted_day(dates) if closing else None,
        )


def _switch(value: object) -> object:
    """`true` allows a kind with no further terms, and `false` is the same as leaving it out."""
    if isinstance(value, dict):
        return value
    word = narrow(str(value)).lower() if isinstance(value, str | bool) else ""
    if word not in ("true", "false"):
        raise ValueError("must be true, false or a table of its windows and last days")
    return {} if word == "true" else None


Filing = Annotated[FilingTable | None, BeforeValidator(_switch)]


class OffBookTable(TomlTable):
    efp: Filing = None
    stop_loss: Filing = None
    off_auction: Filing = None
    special: Filing = None
    odd_lot: Filing = None
    trade_out: Filing = None
    cash_offset: Filing = None

    def allowed(self) -> dict[str, FilingTable]:
        return {key: filing for key, filing in self if filing is not None}

    @model_validator(mode="before")
    @classmethod
    def _refuse_other_kinds(cls, table: object) -> object:
        kinds = [_trade_kind(key) for key in cls.model_fields]
        for typed in table if isinstance(table, dict) else ():
            word = narrow(typed).lower().replace("_", "-")
            if word in (TradeKind.LIQUIDATION, TradeKind.TRANSFER):
                raise key_fault(typed, "may be filed under every rulebook; drop it")
            if word in list(TradeKind) and word not in kinds:
                fix = f"choose from {', '.join(kinds)}"
                raise key_fault(typed, f"is not an off-book kind that can be filed; {fix}")
        return table

    def check(self) -> None:
        for key, filing in self.allowed().items():
            if key in BEFORE_DELIVERY and filing.last_days():
                day = next(iter(filing.last_days()))
                raise key_fault(key, f"is filed only on the last trading day; drop {day}")
        windows = self.cash_offset.windows if self.cash_offset else ()
        if any(window.end_s < window.start_s for window in windows):
            raise key_fault("cash_offset", "has its deadline as its windows end; end them by 24:00")


def _trade_kind(key: str) -> TradeKind:
    return TradeKind(key.replace("_", "-"))
