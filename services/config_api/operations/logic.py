"""Logic."""

from .workshop import Workshop


class Logic:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
