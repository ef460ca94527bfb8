"""The modules that have routes."""

from gateway.admin.clearing import (
    losses,
    open_trades,
    report_routes,
    request_routes,
    reversal,
    state_routes,
    statement,
    status_routes,
)

MODULES = (
    status_routes,
    state_routes,
    open_trades,
    request_routes,
    reversal,
    losses,
    report_routes,
    statement,
)
