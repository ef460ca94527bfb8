"""The modules that have routes."""

from gateway.admin.clearing import (
    losses,
    open_trades,
    register_routes,
    report_routes,
    request_routes,
    reversal,
    standing,
    statement,
)

MODULES = (
    standing,
    register_routes,
    open_trades,
    request_routes,
    reversal,
    losses,
    report_routes,
    statement,
)
