"""The admin port's routes, put together."""

import asyncio
from contextlib import suppress
from functools import lru_cache
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.routing import NoMatchFound

from gateway.admin.clearing import (
    daily_reports,
    losses,
    open_trades,
    request_routes,
    reversal,
    state_routes,
    statement,
    status_routes,
)
from gateway.admin.compliance import dma_routes, holder_routes, restriction_routes
from gateway.admin.console import routes as console_routes
from gateway.admin.control import (
    action_routes,
    cluster_routes,
    exchange_routes,
    schedule_routes,
    session_routes,
)
from gateway.admin.history import history_routes
from gateway.admin.http.access import API, METRICS, AccessControl, check_reach
from gateway.admin.http.admin_gateway import Admin, AdminGateway, always_long, json_answer, to_json
from gateway.admin.http.malformed import explain
from gateway.admin.http.openapi import DocumentedApp
from gateway.admin.http.parameters import check_parameters
from gateway.admin.http.tokens import Tokens
from gateway.admin.market import contract_routes, live_routes, order_routes
from gateway.admin.market.charts import CHARTS_KEPT, Chart
from gateway.admin.members import change_routes, csv_import, list_routes, operator_routes
from gateway.admin.metrics import scrape
from gateway.admin.prices import import_routes, report_routes

GUARDED = (
    exchange_routes,
    contract_routes,
    order_routes,
    report_routes,
    action_routes,
    schedule_routes,
    dma_routes,
    restriction_routes,
    holder_routes,
    session_routes,
    live_routes,
    history_routes,
    import_routes,
    status_routes,
    state_routes,
    open_trades,
    request_routes,
    reversal,
    losses,
    daily_reports,
    statement,
    list_routes,
    change_routes,
    csv_import,
    operator_routes,
    cluster_routes,
)

open_routes = APIRouter(tags=["open"])


def build_app(admin: AdminGateway) -> FastAPI:
    config = admin.exchange.config
    app = _every_route()
    app.state.gateway, app.state.document = admin, None
    app.state.documenting = asyncio.Lock()
    app.state.report_days = None, 0.0, []
    app.state.chart_of = lru_cache(CHARTS_KEPT)(Chart)
    with suppress(NoMatchFound):  # Routes are built when first searched, and no order should wait.
        app.url_path_for("")
    app.exception_handler(RequestValidationError)(explain)
    tokens = app.state.tokens = Tokens(lambda: app.state.gateway.exchange)
    guards_metrics = not config.admin.listen.is_loopback  # They name every member.
    app.add_middleware(AccessControl, tokens=tokens, guards_metrics=guards_metrics)
    return app


def api_document() -> dict[str, Any]:
    """What `/openapi.json` serves, with no exchange running."""
    return _every_route().openapi()


def _every_route() -> FastAPI:
    # With no stock document there are no stock pages, which load scripts from the internet.
    checks = [Depends(check_reach), Depends(check_parameters)]
    app = DocumentedApp(title="zaraba", version="1", openapi_url=None, dependencies=checks)
    app.include_router(open_routes)
    app.include_router(console_routes.router)
    # AccessControl enforces the token; this puts it in the OpenAPI document.
    bearer = [Depends(HTTPBearer(auto_error=False))]
    for routes in GUARDED:
        app.include_router(routes.router, prefix=API, dependencies=bearer)
    return app


@open_routes.get("/openapi.json", include_in_schema=False)
async def document(request: Request, admin: Admin) -> Response:
    """Writing it takes far longer than an order may wait."""
    app = request.app
    async with app.state.documenting:
        if app.state.document is None:
            app.state.document = await admin.read(lambda _: to_json(app.openapi()), always_long)
    return json_answer(app.state.document)


@open_routes.get("/healthz")
async def healthz() -> dict[str, str]:
    """200 while the process is alive."""
    return {"status": "ok"}


@open_routes.get("/readyz")
async def readyz(admin: Admin) -> JSONResponse:
    """200 only while FIX logons are being taken, as they are in doubt, for clients to cancel."""
    acceptor = admin.exchange.acceptor
    if acceptor.is_taking_logons and not acceptor.is_stalled:
        return JSONResponse({"status": "ready"})
    return JSONResponse({"detail": "FIX logons are not being taken"}, 503)


@open_routes.get(METRICS, response_class=Response)
async def metrics(admin: Admin) -> Response:
    """Prometheus metrics."""
    content = await scrape(admin.exchange)
    return Response(content, media_type=CONTENT_TYPE_PLAIN_0_0_4)
