"""The root of the controller's MQTT topics, which the bridge and the broker's access list must agree on."""

import re

from pydantic import field_validator

from twinrack.service.settings import Settings

PREFIX_LIMIT = 128

# No wildcard, and nothing that has a meaning in Mosquitto's access list: white space, `%` or a leading `$`.
_PREFIX = re.compile(r"/?[\w.:@=-]+(/[\w.:@=-]+)*")


class PrefixSettings(Settings):
    mqtt_prefix: str = "/plc"
    """With no slash at its end."""

    @field_validator("mqtt_prefix")
    @classmethod
    def _is_a_topic(cls, prefix: str) -> str:
        prefix = prefix.removesuffix("/")
        if len(prefix) > PREFIX_LIMIT or not _PREFIX.fullmatch(prefix):
            raise ValueError(
                f"a prefix is up to {PREFIX_LIMIT} letters, digits and _.:@=- in levels parted by /, such as /plc"
            )
        return prefix
