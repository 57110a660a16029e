"""Programs."""

from fastapi import APIRouter

router = APIRouter(tags=["Programs"])
