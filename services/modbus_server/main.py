"""modbus-server: serves every module as a Modbus TCP unit."""

import asyncio
import socket
import time
from collections import Counter

import uvloop

from twinrack.errors import CannotStart
from twinrack.service.face import Face
from twinrack.service.skeleton import Service, run_service
from twinrack.service.stall import PULSE_PERIOD, StallGuard
from twinrack.twin.events import Event, Severity
from twinrack.twin.heartbeats import Report

from .clients import Clients, Trouble
from .connection import Connection
from .settings import ModbusSettings
from .units import Units

NAME = "modbus-server"
COUNTERS = ("requests", "writes", "exceptions", *Trouble)


def main() -> None:
    run_service(NAME, ModbusSettings, lambda service: uvloop.run(_serve(service)))


async def _serve(service: Service[ModbusSettings]) -> None:
    settings = service.settings
    listener = _listen(settings.listen, settings.modbus_port)
    figures = Counter({f"{name}_total": 0 for name in COUNTERS})

    def report(trouble: Trouble, message: str) -> None:
        figures[f"{trouble}_total"] += 1
        service.events.add(Event(Severity.WARNING, f"modbus_{trouble}", message))

    face, guard = Face(service), StallGuard()
    units = Units(face, guard, figures, read_only=settings.modbus_read_only)
    clients = Clients(settings.modbus_allow, settings.modbus_max_clients, settings.modbus_idle_seconds, report)
    server = await asyncio.get_running_loop().create_server(lambda: Connection(units, clients), sock=listener)
    service.heartbeat.report = lambda: Report(face.problem(), {"clients": len(clients), **figures})
    while not service.stopping.is_set():
        guard.pulse()
        clients.shed_dead(time.monotonic())
        await asyncio.sleep(PULSE_PERIOD)
    server.close()
    clients.abort_all()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        raise CannotStart(
            f"cannot serve Modbus on {host} port {port} ({error}): change TWINRACK_LISTEN or TWINRACK_MODBUS_PORT"
        ) from None
