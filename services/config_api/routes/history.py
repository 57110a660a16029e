"""History."""

from fastapi import APIRouter

router = APIRouter(tags=["History"])
