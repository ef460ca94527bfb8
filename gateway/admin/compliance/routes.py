"""All the routes of this package."""

from fastapi import APIRouter

from gateway.admin.compliance import dma_routes, holder_routes, restriction_routes

router = APIRouter(tags=["members"])
for module in (dma_routes, restriction_routes, holder_routes):
    router.include_router(module.router)
