"""Logic."""

from fastapi import APIRouter

router = APIRouter(tags=["Logic"])
