"""The controller itself."""

from functools import partial

from ....models.access import Role
from ...parts import tabs
from ...visit import Visit
from .access import access
from .certificates import certificates
from .events import events
from .files import files
from .integration import integration
from .settings import settings
from .status import status


async def build(visit: Visit) -> None:
    admin = visit.may(Role.ADMIN)
    parts = {
        "Status": status,
        "Events": events,
        "Settings": settings,
        "Users" if admin else "Tokens": access,
        **({"Certificates": certificates} if admin else {}),
        "Backup" if admin else "Plant file": files,
        "Integration": integration,
    }
    tabs(visit, {title: partial(part, visit) for title, part in parts.items()})
