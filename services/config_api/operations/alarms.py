"""Alarms."""

from .workshop import Workshop


class Alarms:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
