"""Rights."""

RIGHTS: dict[str, list[tuple[str, str]]] = {}
"""For each service: rights, and the tables or procedures that they are on, between spaces."""
