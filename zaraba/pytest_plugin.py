"""The `zaraba_exchange` fixture, which pytest finds through the package's entry point."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from zaraba.sandbox import Sandbox

LOG_LINES_SHOWN = 30


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "zaraba(rulebook=, start=, base_prices=, sessions=, version=, tables=): "
        "how the zaraba_exchange fixture is set up",
    )


@pytest.fixture
def zaraba_exchange(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["Sandbox"]:
    """A fresh exchange, a `zaraba.Sandbox`. `@pytest.mark.zaraba(...)` gives its arguments."""
    from zaraba.sandbox import Sandbox

    options: dict[str, Any] = {}
    for mark in request.node.iter_markers("zaraba"):  # The nearest comes first, and wins.
        if mark.args:
            raise TypeError('the zaraba mark takes only keywords, such as rulebook="ose"')
        options = {**mark.kwargs, **options}
    with Sandbox(tmp_path_factory.mktemp("zaraba"), **options) as exchange:
        yield exchange
    log = "\n".join(exchange.log[-LOG_LINES_SHOWN:])
    request.node.add_report_section("teardown", "zaraba log", log)
