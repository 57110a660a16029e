"""config-api's `TWINRACK_*` variables."""

from pydantic import Field

from twinrack.service.settings import Port, TwinSettings

NAME = "config-api"
SERVICES = (
    "io-core",
    "field-gateway",
    "logic",
    "modbus-server",
    "mqtt-bridge",
    "opcua-server",
    "alarms",
    "historian",
    NAME,
)


class ApiSettings(TwinSettings):
    api_port: Port = 8080
    tls: bool = False
    """Serve HTTPS, with `tls-cert.pem` and `tls-key.pem` of the secrets folder."""
    services: str = Field(default_factory=lambda: ",".join(SERVICES), max_length=1000)
    """The services that should be running, with commas between."""
    bus: str = "simulator"
    """Only tells whether the rack is simulated, until io-core has said."""

    @property
    def expected_services(self) -> list[str]:
        return [name.strip() for name in self.services.split(",") if name.strip()]
