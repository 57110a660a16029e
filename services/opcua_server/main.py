"""opcua-server."""

from twinrack.service.settings import TwinSettings
from twinrack.service.skeleton import Service, run_service
from twinrack.twin.heartbeats import Report


def main() -> None:
    run_service("opcua-server", TwinSettings, _serve)


def _serve(service: Service[TwinSettings]) -> None:
    service.heartbeat.report = Report
    service.stopping.wait()
