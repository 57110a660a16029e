"""Faults."""

from .workshop import Workshop


class Faults:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
