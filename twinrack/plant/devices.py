"""Field devices, as the plant file defines them."""

from itertools import chain
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from twinrack.plant.fields import Definition, Name, PollMs
from twinrack.plant.web_fields import Certificates, Expression, Key, Url
from twinrack.points import MAX_MODULE

DEVICE_MODULES = range(16, MAX_MODULE + 1)
Host = Annotated[str, Field(pattern=r"^[A-Za-z0-9._:-]+$", max_length=253)]
Port = Annotated[int, Field(ge=1, le=65535)]


class BaseDevice(Definition):
    name: Name
    module: int | None = Field(None, ge=DEVICE_MODULES[0], le=DEVICE_MODULES[-1])
    """Its unit id on our Modbus server. One is assigned if it is left out."""
    description: str = Field("", max_length=500)
    poll_ms: PollMs = 1000
    timeout_ms: int = Field(1000, ge=20, le=60_000)


class BaseModbusDevice(BaseDevice):
    unit: int = Field(1, ge=0, le=255)
    max_gap: int = Field(8, ge=0, le=123)
    """How many unused registers, or 16 times as many bits, may be read along to join two tags in one request."""
    single_writes: bool = True
    """False writes even one point with function 15 or 16, for a device that lacks 5 and 6."""
    mask_write: bool = True
    """False never tries function 22, for a device that ignores it instead of refusing it."""


class ModbusTcpDevice(BaseModbusDevice):
    protocol: Literal["modbus-tcp", "modbus-rtu-over-tcp"]
    host: Host
    port: Port = 502

    @field_validator("protocol")
    @classmethod
    def _is_no_broadcast(cls, protocol: str, info: ValidationInfo) -> str:
        if protocol == "modbus-rtu-over-tcp" and info.data.get("unit") == 0:
            raise ValueError("in RTU, every unit on the line would obey unit 0: give the device's own, from 1")
        return protocol


class ModbusRtuDevice(BaseModbusDevice):
    protocol: Literal["modbus-rtu"]
    unit: int = Field(1, ge=1, le=255)
    """Not 0, which every unit on the line would obey."""
    serial_port: str = Field(pattern=r"^/[^\x00-\x1f]+$", max_length=200)
    """Devices that name the same one share the line, and must agree on its settings."""
    baudrate: int = Field(9600, ge=50, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1


class SlmpDevice(BaseDevice):
    protocol: Literal["slmp"]
    host: str = Field(pattern=r"^[A-Za-z0-9._-]+$", max_length=253)
    """A name or an IPv4 address."""
    port: Port = 5007
    family: Literal["iq-f", "iq-r", "iq-l", "q", "l"] = "iq-f"
    """X and Y count in octal on the iQ-F (FX5), and in hexadecimal on the others."""
    transport: Literal["tcp", "udp"] = "tcp"
    frame: Literal["3e", "4e"] = "3e"
    network: int = Field(0, ge=0, le=255)
    """With `station`, `module_io` and `multidrop`, the route. The defaults mean the CPU that has the port."""
    station: int = Field(255, ge=0, le=255)
    module_io: int = Field(0x03FF, ge=0, le=0xFFFF)
    multidrop: int = Field(0, ge=0, le=255)


class HttpDevice(BaseDevice):
    protocol: Literal["http"]
    url: Url
    timeout_ms: int = Field(5000, ge=20, le=60_000)
    """For a whole poll, with its sign-in and redirects."""
    max_bytes: int = Field(1_000_000, ge=100, le=10_000_000)
    """Of a reply, before and after decompression."""
    timestamp: Expression | None = None
    """Picks the time of the values from the reply: ISO 8601, or seconds or milliseconds since 1970."""
    max_age_ms: int | None = Field(None, ge=1, le=31 * 86_400_000)
    """Values whose `timestamp` is further from now than this are not good."""
    ca_certificate: Certificates | None = None
    """In PEM. It is trusted in place of the public authorities."""

    auth: Literal["none", "basic", "bearer", "login"] = "none"
    username: str | None = Field(None, pattern=r"^[^\x00-\x1f]+$", max_length=200)
    password_secret: Name | None = None
    token_secret: Name | None = None
    token_header: Key | None = None
    """Sends the bare token in this header, in place of `Authorization: Bearer`."""
    token_parameter: Key | None = None
    """Sends it as this parameter of the query instead."""
    login_url: Url | None = None
    login_format: Literal["json", "form"] = "json"
    login_fields: tuple[Key, Key] = ("username", "password")
    """What the API calls the two."""
    login_token: Expression = "access_token || token"
    """Picks the token from the reply to a sign-in."""
    login_lifetime: Expression = "expires_in"
    """Picks its lifetime in seconds. Without one, it is renewed when the API refuses it."""

    @model_validator(mode="after")
    def _check_fields_fit(self) -> Self:
        needed, optional = (names.split() for names in _AUTH_FIELDS[self.auth])
        fields = type(self).model_fields
        known = dict.fromkeys(" ".join(chain(*_AUTH_FIELDS.values())).split())
        given = [name for name in known if getattr(self, name) != fields[name].default]
        faults = [f"`auth: {self.auth}` needs `{name}`" for name in needed if name not in given]
        faults += [f"`auth: {self.auth}` has no use for `{name}`" for name in given if name not in needed + optional]
        if self.token_header and self.token_parameter:
            faults.append("give `token_header` or `token_parameter`, not both")
        if self.auth == "basic" and ":" in (self.username or ""):
            faults.append("`auth: basic` cannot send a `username` with a colon")
        if self.max_age_ms and not self.timestamp:
            faults.append("`max_age_ms` needs `timestamp`")
        if faults:
            raise ValueError("; ".join(faults))
        return self


# For each kind, the fields that it needs, and those that it may have.
_AUTH_FIELDS = {
    "none": ("", ""),
    "basic": ("username password_secret", ""),
    "bearer": ("token_secret", "token_header token_parameter"),
    "login": (
        "username password_secret login_url",
        "token_header token_parameter login_format login_fields login_token login_lifetime",
    ),
}

Device = Annotated[ModbusTcpDevice | ModbusRtuDevice | SlmpDevice | HttpDevice, Field(discriminator="protocol")]
