"""Routes for settlement prices and published market information."""

from fastapi import APIRouter

router = APIRouter(tags=["reports"])
