"""What the core should reach, and whether the figures reach it."""

from dataclasses import dataclass
from statistics import median

from gateway.cli.bench.core.deep_book import REQUESTS, Shape
from gateway.cli.bench.core.growth import Growth
from gateway.cli.bench.core.rounds import BOOK, ENGINE, LIGHT, LIQUIBOOK, Rounds

MOST_GROWTH = 1.5
MOST_BYTES_AN_ORDER = 600
SHAPE_TITLES = {Shape.SPREAD: "over prices", Shape.ONE_PRICE: "at one price"}


@dataclass(frozen=True)
class Verdict:
    key: str
    title: str
    figure: float
    target: str
    met: bool


def judge(laps: dict[str, Rounds], growths: dict[Shape, Growth]) -> list[Verdict]:
    rates = {name: median(side.rows_a_second) for name, side in laps.items()}
    verdicts = []
    if LIQUIBOOK in rates:
        ratio = rates[BOOK] / rates[LIQUIBOOK]
        verdicts.append(Verdict(BOOK, f"Book ÷ {LIQUIBOOK}", ratio, "above 1", ratio > 1))
    if LIGHT in rates:
        ratio = rates[ENGINE] / rates[LIGHT]
        verdicts.append(Verdict(ENGINE, f"Engine ÷ {LIGHT}", ratio, "at least 1", ratio >= 1))
    for shape, growth in growths.items():
        where = SHAPE_TITLES[shape]
        for request in REQUESTS:
            ratio = median(growth.deep_ns[request]) / median(growth.shallow_ns[request])
            title = f"Growth in {request} cost, {where}"
            verdicts.append(_at_most(f"{shape}_{request}", title, ratio, MOST_GROWTH))
        if (size := growth.bytes_an_order) is not None:
            title = f"Bytes an order, {where}"
            verdicts.append(_at_most(f"{shape}_bytes", title, size, MOST_BYTES_AN_ORDER))
    return verdicts


def _at_most(key: str, title: str, figure: float, most: float) -> Verdict:
    return Verdict(key, title, figure, f"at most {most}", figure <= most)
