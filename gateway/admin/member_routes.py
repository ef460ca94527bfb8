"""Routes for participants, their restrictions and their position limits."""

from fastapi import APIRouter

router = APIRouter(tags=["members"])
