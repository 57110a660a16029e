"""Programs."""

from .workshop import Workshop


class Programs:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
