"""Who drives an output, and its switch between automatic and manual."""

from twinrack.points import Place

from .visit import Visit


def mastery_line(visit: Visit, module: int, place: Place, tag: str | None) -> None:
    pass
