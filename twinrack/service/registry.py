"""Finds the services by their entry points, so that nothing shared imports one."""

from collections.abc import Callable
from importlib.metadata import entry_points

from twinrack.errors import CannotStart

GROUP = "twinrack.services"


def service_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def load_service(name: str) -> Callable[[], None]:
    if name not in service_names():
        raise CannotStart(f"there is no service {name!r}: choose one of {', '.join(service_names())}")
    main: Callable[[], None] = entry_points(group=GROUP)[name].load()
    return main
