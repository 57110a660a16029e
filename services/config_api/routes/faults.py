"""Faults."""

from fastapi import APIRouter

router = APIRouter(tags=["Faults"])
