"""A driver by itself, with no stack."""

from pydantic import TypeAdapter

from twinrack.plant.devices import Device
from twinrack.plant.tag_definition import TagDefinition
from twinrack.plant.tags import Tag
from twinrack.services.field_gateway.driver import NoAnswer
from twinrack.services.field_gateway.drivers.registry import Drivers

TIMEOUT = 0.25


class Driven:
    def __init__(self, definition):
        fields = {**definition, "name": "device", "module": 16, "timeout_ms": int(TIMEOUT * 1000)}
        self._device = TypeAdapter(Device).validate_python(fields)
        self.driver = Drivers({}.get).make(self._device)
        self.close = self.driver.close

    def tag(self, address, **fields):
        fields = {"type": "uint16", **fields}
        return Tag.of(TagDefinition(name="tag", device="device", address=address, **fields), {"device": self._device})

    def read(self, *tags):
        """Each tag's value, or the error that it has in place of one."""
        found = {}
        for block, held in self.driver.plan(tags):
            for tag, (points, _) in zip(held, self.driver.read(block), strict=True):
                found[id(tag)] = points if isinstance(points, Exception) else tag.codec.decode(points)
        return [found[id(tag)] for tag in tags]

    def read_if_there(self, *tags):
        try:
            return self.read(*tags)
        except NoAnswer:
            return None
