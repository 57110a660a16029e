"""Which services should be running."""

from pydantic import Field

from twinrack.service.settings import TwinSettings

SERVICES = (
    "io-core",
    "field-gateway",
    "logic",
    "modbus-server",
    "mqtt-bridge",
    "opcua-server",
    "alarms",
    "historian",
    "config-api",
)


class WatchingSettings(TwinSettings):
    """For a service that watches over the others."""

    services: str = Field(default_factory=lambda: ",".join(SERVICES), max_length=1000)
    """The services that should be running, with commas between."""

    @property
    def expected_services(self) -> list[str]:
        return [name.strip() for name in self.services.split(",") if name.strip()]
