"""The admin port's routes, put together."""

import json
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from starlette.routing import NoMatchFound

from gateway.admin.clearing import routes as clearing_routes
from gateway.admin.compliance import routes as compliance_routes
from gateway.admin.console import routes as console_routes
from gateway.admin.control import (
    action_routes,
    cluster_routes,
    exchange_routes,
    schedule_routes,
    session_routes,
)
from gateway.admin.history import history_routes
from gateway.admin.http.access import API, AccessControl
from gateway.admin.http.admin_gateway import Admin, AdminGateway, always_long
from gateway.admin.http.malformed import explain
from gateway.admin.http.openapi import DocumentedApp
from gateway.admin.market import contract_routes, live_routes, order_routes
from gateway.admin.members import routes as membership_routes
from gateway.admin.metrics import build_registry
from gateway.admin.prices import import_routes, report_routes

GUARDED = (
    exchange_routes,
    contract_routes,
    order_routes,
    report_routes,
    action_routes,
    schedule_routes,
    compliance_routes,
    session_routes,
    live_routes,
    history_routes,
    import_routes,
    *clearing_routes.MODULES,
    membership_routes,
    cluster_routes,
)

open_routes = APIRouter(tags=["open"])


def build_app(admin: AdminGateway) -> FastAPI:
    config = admin.exchange.config
    app = _every_route()
    app.state.gateway, app.state.document = admin, None
    with suppress(NoMatchFound):  # Routes are built when first searched, and no order should wait.
        app.url_path_for("")
    app.exception_handler(RequestValidationError)(explain)
    app.add_middleware(
        AccessControl,
        operators=config.operators,
        limits=config.limits,
    )
    return app


def api_document() -> dict[str, Any]:
    """What `/openapi.json` serves, with no exchange running."""
    return _every_route().openapi()


def _every_route() -> FastAPI:
    # With no stock document there are no stock pages, which load scripts from the internet.
    app = DocumentedApp(title="zaraba", version="1", openapi_url=None)
    app.include_router(open_routes)
    app.include_router(console_routes.router)
    # The guard enforces the token; this puts it in the OpenAPI document.
    bearer = [Depends(HTTPBearer(auto_error=False))]
    for routes in GUARDED:
        app.include_router(routes.router, prefix=API, dependencies=bearer)
    return app


@open_routes.get("/openapi.json", include_in_schema=False)
async def document(request: Request, admin: Admin) -> Response:
    """Writing it takes far longer than an order may wait."""
    app = request.app
    if app.state.document is None:
        app.state.document = await admin.read(
            lambda _: json.dumps(app.openapi()).encode(), always_long
        )
    return Response(app.state.document, media_type="application/json")


@open_routes.get("/healthz")
async def healthz() -> dict[str, str]:
    """200 while the process is alive."""
    return {"status": "ok"}


@open_routes.get("/readyz")
async def readyz(admin: Admin) -> JSONResponse:
    """200 only while FIX logons are being taken."""
    acceptor = admin.exchange.acceptor
    if acceptor.is_taking_logons and not acceptor.is_stalled:
        return JSONResponse({"status": "ready"})
    return JSONResponse({"detail": "FIX logons are not being taken"}, 503)


@open_routes.get("/metrics", response_class=Response)
async def metrics(admin: Admin) -> Response:
    """Prometheus metrics."""
    return Response(
        generate_latest(build_registry(admin.exchange)), media_type=CONTENT_TYPE_PLAIN_0_0_4
    )
