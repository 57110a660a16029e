"""The roots of the controller's MQTT topics, which the bridge and the broker's access list must agree on."""

import re
from typing import Self

from pydantic import field_validator, model_validator

from twinrack.service.settings import Settings

PREFIX_LIMIT = 128

# No wildcard, and nothing that has a meaning in Mosquitto's access list: white space, `%` or a leading `$`.
_PREFIX = re.compile(r"/?[\w.:@=-]+(/[\w.:@=-]+)*")


class PrefixSettings(Settings):
    mqtt_prefix: str = "/plc"
    """With no slash at its end."""
    mqtt_home_assistant: bool = False
    mqtt_home_assistant_prefix: str = "homeassistant"

    @property
    def discovery_prefix(self) -> str | None:
        """Home Assistant's, if discovery is on."""
        return self.mqtt_home_assistant_prefix if self.mqtt_home_assistant else None

    @model_validator(mode="after")
    def _prefixes_are_apart(self) -> Self:
        # Home Assistant writes `status` below its own prefix.
        if self.discovery_prefix and f"{self.discovery_prefix}/".startswith(f"{self.mqtt_prefix}/"):
            raise ValueError("TWINRACK_MQTT_HOME_ASSISTANT_PREFIX lies within TWINRACK_MQTT_PREFIX: change one of them")
        return self

    @field_validator("mqtt_prefix", "mqtt_home_assistant_prefix")
    @classmethod
    def _is_a_topic(cls, prefix: str) -> str:
        prefix = prefix.removesuffix("/")
        if len(prefix) > PREFIX_LIMIT or not _PREFIX.fullmatch(prefix):
            raise ValueError(
                f"a prefix is up to {PREFIX_LIMIT} letters, digits and _.:@=- in levels parted by /, such as /plc"
            )
        return prefix
