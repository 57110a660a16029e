"""mqtt-bridge: publishes every module to an MQTT broker, and takes writes from it."""

from twinrack.service.skeleton import Service, run_service

from .bridge import Bridge
from .settings import MqttSettings

NAME = "mqtt-bridge"


def main() -> None:
    run_service(NAME, MqttSettings, _serve)


def _serve(service: Service[MqttSettings]) -> None:
    bridge = Bridge(service)
    service.heartbeat.report = bridge.report
    bridge.run()
