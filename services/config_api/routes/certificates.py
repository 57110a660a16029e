"""Certificates."""

from fastapi import APIRouter

router = APIRouter(tags=["OPC UA"])
