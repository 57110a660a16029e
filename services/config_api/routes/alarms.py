"""Alarms."""

from fastapi import APIRouter

router = APIRouter(tags=["Alarms"])
