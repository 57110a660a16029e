"""The stored devices and tags."""

from pydantic import TypeAdapter

from twinrack.plant.devices import Device
from twinrack.plant.tag_definition import TagDefinition
from twinrack.plant.tags import Plant, Tag
from twinrack.twin.database import Database
from twinrack.twin.watch import Watch


def watch_plant(database: Database) -> Watch[Plant]:
    return Watch(database, "plant", _Loader().load)


class _Loader:
    """It parses only what has changed, as a plant may have 10,000 tags."""

    def __init__(self) -> None:
        self._devices: dict[str, Device] = {}
        self._tags: dict[str, Tag] = {}

    def load(self, database: Database, revision: int) -> Plant:
        # One statement, so that no tag is read with another revision's devices.
        rows = database.query("SELECT 0, module, definition FROM devices UNION ALL SELECT 1, id, definition FROM tags")
        texts: tuple[list[str], list[str]] = ([], [])
        for is_tag, _, text in sorted(rows):
            texts[is_tag].append(text)
        devices = {text: self._devices.get(text) or TypeAdapter(Device).validate_json(text) for text in texts[0]}
        by_name = {device.name: device for device in devices.values()}
        changed = {device.name for text, device in devices.items() if text not in self._devices}
        tags = {}
        for text in texts[1]:
            old = self._tags.get(text)
            unchanged = old if old and old.definition.device not in changed else None
            tags[text] = unchanged or Tag.of(TagDefinition.model_validate_json(text), by_name)
        self._devices, self._tags = devices, tags
        return Plant(revision, by_name, {tag.name: tag for tag in tags.values()})
