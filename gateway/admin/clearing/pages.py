"""How the OpenAPI document describes answers whose columns depend on what is asked for."""

from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from matching.model.clearing.reports import Report


class ReportIndex(BaseModel):
    days: list[date]
    tables: list[Report]


class RowPage(BaseModel):
    model_config = ConfigDict(extra="allow")

    trading_day: date
    rows: list[dict[str, Any]] = Field(description="Each has the table's columns as its keys.")
    next_after: str | None = Field(description="Give it as `after` for the next page.")


class WholeStatement(BaseModel):
    """Each further key is a section, with its rows."""

    model_config = ConfigDict(extra="allow")

    trading_day: date
    participant: str
    name: str
