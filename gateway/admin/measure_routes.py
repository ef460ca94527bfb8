"""Routes for the operator's measures on the market."""

from fastapi import APIRouter

router = APIRouter(tags=["measures"])
