"""config-api's `TWINRACK_*` variables."""

from pydantic import Field

from twinrack.service.settings import Port, TwinSettings

NAME = "config-api"


class ApiSettings(TwinSettings):
    api_port: Port = 8080
    tls: bool = False
    """Serve HTTPS, with `tls-cert.pem` and `tls-key.pem` of the secrets folder."""
    services: str = Field(f"io-core,field-gateway,modbus-server,mqtt-bridge,{NAME}", max_length=1000)
    """The services that should be running, with commas between."""
    bus: str = "simulator"
    """Only tells whether the rack is simulated, until io-core has said."""

    @property
    def expected_services(self) -> list[str]:
        return [name.strip() for name in self.services.split(",") if name.strip()]
