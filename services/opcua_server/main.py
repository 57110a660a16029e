"""opcua-server: serves every module and tag in one OPC UA address space."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import suppress

import uvloop
from asyncua import ua

from twinrack.service.face import Face
from twinrack.service.listening import listen
from twinrack.service.skeleton import Service, run_service
from twinrack.service.stall import PULSE_PERIOD, StallGuard
from twinrack.twin.heartbeats import Report
from twinrack.twin.stored_plant import watch_plant

from .channel import Channel
from .server import Server
from .settings import OpcUaSettings


def main() -> None:
    # It would let a stranger fill the log.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    run_service("opcua-server", OpcUaSettings, lambda service: uvloop.run(_serve(service)))


async def _serve(service: Service[OpcUaSettings]) -> None:
    settings, stopping = service.settings, service.stopping
    listener = listen(settings.listen, settings.opcua_port, "TWINRACK_OPCUA_PORT")
    face, guard, plant = Face(service, may_idle=True), StallGuard(), watch_plant(service.database)
    server = Server(service, face, plant, guard)
    look = _from_any_thread(server.sampler.look)
    review = _from_any_thread(server.review)
    face.follower.on_change(lambda: look() if len(server.sampler) else None)
    server.gate.watch.on_change(lambda _: review())
    watches = (plant, server.gate.watch)
    for watch in watches:
        watch.start_beside(face.follower.settings, stopping)

    # A client that came sooner would be told that its user and its tags do not exist, and might not ask again.
    service.heartbeat.report = lambda: Report("loading the users and the tags")
    while any(watch.current is None for watch in (face.follower.settings, *watches)) and not stopping.is_set():
        await asyncio.sleep(PULSE_PERIOD)
    accepting = await asyncio.get_running_loop().create_server(lambda: Channel(server), sock=listener)
    service.heartbeat.report = lambda: Report(face.problem(), _figures(server))

    while not stopping.is_set():
        guard.pulse()
        if server.sessions.all or server.channels:
            face.follower.attend()
            server.review()
        await asyncio.sleep(PULSE_PERIOD)
    accepting.close()
    for channel in list(server.channels):
        channel.close(ua.StatusCodes.BadShutdown, "the server is stopping")


def _figures(server: Server) -> dict[str, int]:
    return {
        "sessions": len(server.sessions.all),
        "monitored_items": len(server.sampler),
        "sign_in_failures_total": server.gate.door.failures,
        **server.figures,
    }


def _from_any_thread(work: Callable[[], object]) -> Callable[[], None]:
    """Has `work` run in the event loop, once for however many calls came while it was busy."""
    loop, asked = asyncio.get_running_loop(), threading.Event()

    def run() -> None:
        asked.clear()
        work()

    def ask() -> None:
        if not asked.is_set():
            asked.set()
            # The loop has closed if the service is stopping.
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(run)

    return ask
