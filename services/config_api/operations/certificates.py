"""Certificates."""

from .workshop import Workshop


class Certificates:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
