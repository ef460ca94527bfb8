"""The rice index, from the month's surveys (ODEX table 2)."""

from decimal import ROUND_HALF_UP, Decimal
from typing import Final

from matching.model.clearing.directives import Survey
from matching.prices.settlement_steps import EXACT
from matching.rulebook.clearing_terms import IndexFormula

_LARGEST_DIGITS: Final = 18
# The survey's figure behind each of the six terms. All but the first are its logarithm.
FIGURES: Final = (
    "previous_price",
    "price",
    "supply_now",
    "supply_outlook",
    "price_now",
    "price_outlook",
)


def formula_for(formulas: tuple[IndexFormula, ...], month: int) -> IndexFormula | None:
    """The earliest also serves the months before it."""
    for formula in reversed(formulas):
        if formula.from_month <= month:
            return formula
    return formulas[0] if formulas else None


def missing_figures(formula: IndexFormula, survey: Survey) -> list[str]:
    return [
        name
        for name, beta in zip(FIGURES, formula.betas, strict=False)
        if not Decimal(beta).is_zero() and getattr(survey, name) is None
    ]


def compute_index(formula: IndexFormula, survey: Survey) -> str | None:
    """Unrounded, so that a final value is rounded only once. None if no index could be so."""
    if missing_figures(formula, survey):
        return None
    exponent = Decimal(formula.alpha)
    for name, beta in zip(FIGURES, formula.betas, strict=False):
        if not Decimal(beta).is_zero():
            exponent = EXACT.fma(Decimal(beta), _term(name, survey), exponent)
    index = EXACT.exp(exponent)
    if not index.is_finite() or not 0 <= index.adjusted() < _LARGEST_DIGITS:
        return None
    return format(index, "f")


def published_index(index: str) -> str:
    """To the nearest whole number."""
    return format(Decimal(index).quantize(Decimal(1), ROUND_HALF_UP, EXACT), "f")


def _term(name: str, survey: Survey) -> Decimal:
    figure = Decimal(getattr(survey, name))
    if name == FIGURES[0]:
        return EXACT.divide(EXACT.subtract(Decimal(survey.price), figure), figure)
    return EXACT.ln(figure)
