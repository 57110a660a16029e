"""Finding tags among thousands."""

import re
from collections.abc import Sequence

from twinrack.plant.tag_definition import TagDefinition
from twinrack.plant.tags import Plant, Tag

from .caller import Caller
from .plant_store import PlantStore

MOST_WORDS = 8
RACK, MEMORY, FORMULA = "rack", "memory", "formula"
_DIGITS = re.compile(r"[0-9]+")


class TagSearch:
    def __init__(self, store: PlantStore) -> None:
        self._store = store
        self._indexed: Plant | None = None
        self._index: list[tuple[str, str, Tag]] = []

    def find(self, caller: Caller, words: str, source: str | None = None) -> Sequence[Tag]:
        """By name: those whose name, description or address has every word. `source` is as `source_of` gives it."""
        if (plant := self._store.plant) is not self._indexed:
            known = {entry[2].name: entry for entry in self._index}
            entries = (
                old if (old := known.get(name)) and old[2] is tag else _entry(tag) for name, tag in plant.tags.items()
            )
            self._indexed, self._index = plant, sorted(entries, key=lambda entry: entry[0])
        found = self._index
        for word in words.casefold().split()[:MOST_WORDS]:
            found = [entry for entry in found if word in entry[1]]
        return [tag for _, _, tag in found if source is None or source_of(tag.definition) == source]


def source_of(tag: TagDefinition) -> str:
    if tag.device:
        return device_source(tag.device)
    return RACK if tag.point else FORMULA if tag.formula else MEMORY


def device_source(name: str) -> str:
    return f"device/{name}"


def _entry(tag: Tag) -> tuple[str, str, Tag]:
    """Numbers are padded in what it is sorted by, so that pump2 comes before pump10."""
    one = tag.definition
    texts = filter(None, (one.name, one.description, one.point, one.device, one.address, one.formula))
    return _DIGITS.sub(lambda digits: digits[0].zfill(10), one.name.casefold()), "\n".join(texts).casefold(), tag
