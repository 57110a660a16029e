"""History."""

from .workshop import Workshop


class History:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
