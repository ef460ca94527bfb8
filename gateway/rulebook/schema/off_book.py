"""The kinds of trade that may be filed outside the book, and when."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from gateway.parsing.fields import TomlTable, key_fault, narrow
from gateway.rulebook.fields import ClockWindow, one_or_more
from gateway.rulebook.schema.months import TermDayTable
from matching.rulebook.clearing_terms import TradeKind

# These are filed between the close of the last trading day and its cutoff.
BEFORE_DELIVERY = ("odd_lot", "trade_out")


class FilingTable(TomlTable):
    windows: Annotated[tuple[ClockWindow, ...], BeforeValidator(one_or_more)] = ()
    until: TermDayTable | None = None
    opening_until: TermDayTable | None = None
    closing_until: TermDayTable | None = None

    def last_days(self) -> dict[str, TermDayTable]:
        return {key: day for key, day in self if isinstance(day, TermDayTable)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, day in self.last_days().items():
            if self.until and key != "until":
                raise key_fault(key, "is also set by until, which is for both sides; keep one")
            if day.date is None and day.business_days > 0:
                raise key_fault(
                    key, "is after the last trading day; count back with a negative business_days"
                )
        return self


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
        kinds = [trade_kind(key) for key in cls.model_fields]
        for typed in table if isinstance(table, dict) else ():
            word = narrow(typed).lower().replace("_", "-")
            if word in (TradeKind.LIQUIDATION, TradeKind.TRANSFER):
                raise key_fault(typed, "may be filed under every rulebook; drop it")
            if word in list(TradeKind) and word not in kinds:
                raise key_fault(
                    typed,
                    f"is not an off-book kind that can be filed; choose from {', '.join(kinds)}",
                )
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, filing in self.allowed().items():
            if key in BEFORE_DELIVERY and filing.last_days():
                raise key_fault(
                    key,
                    f"is filed only on the last trading day; drop {next(iter(filing.last_days()))}",
                )
        if self.cash_offset and any(at.end_s < at.start_s for at in self.cash_offset.windows):
            raise key_fault("cash_offset", "has its deadline as its windows end; end them by 24:00")
        return self


def trade_kind(key: str) -> TradeKind:
    return TradeKind(key.replace("_", "-"))
