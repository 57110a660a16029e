"""A tag's value from a snapshot, and the writes that give it another."""

from typing import NamedTuple

from twinrack.errors import BadValue, ReadOnly, Unavailable
from twinrack.plant.codec import Undecodable, Value
from twinrack.plant.tags import Tag
from twinrack.points import RACK_OWNER, SLOTS, Module, Quality, Write
from twinrack.twin.snapshot import Snapshot

GATEWAY = "field-gateway"


class TagValue(NamedTuple):
    value: Value | None
    """None if it is bad, or has never been read."""
    quality: Quality
    timestamp: float | None


def read_tag(snapshot: Snapshot, tag: Tag) -> TagValue:
    module = snapshot.modules.get(tag.module)
    if module is None or not _fits(module, tag):
        # A device's module lacks a tag only until the gateway has taken in the change.
        known = tag.module in SLOTS and snapshot.is_live(RACK_OWNER)
        return TagValue(None, Quality.BAD if known else Quality.STALE, None)
    points = [module.areas[tag.area][address] for address in tag.addresses]
    qualities = {snapshot.quality(module, point) for point in points}
    quality = next(one for one in (Quality.BAD, Quality.STALE, Quality.GOOD) if one in qualities)
    timestamp = max(point.timestamp for point in points)
    if any(point.quality is Quality.BAD for point in points) or not timestamp:
        return TagValue(None, quality, timestamp or None)
    try:
        return TagValue(tag.codec.decode([point.value for point in points]), quality, timestamp)
    except Undecodable:
        return TagValue(None, Quality.BAD if quality is Quality.GOOD else quality, timestamp)


def tag_writes(snapshot: Snapshot, tag: Tag, value: object) -> tuple[Module, list[Write]]:
    """What to give the commander. Raises a `Refused`."""
    if not tag.writable:
        raise ReadOnly(f"{tag.name} is read-only" + (": set `writable` on it" if tag.definition.device else ""))
    try:
        points = tag.codec.encode(value)
    except BadValue as error:
        raise BadValue(f"{tag.name} {error}") from None
    module = snapshot.live_module(tag.module)
    if not _fits(module, tag):
        raise Unavailable(f"{tag.name} is not defined for {module} as it is now, so nothing was written")
    places = zip(tag.addresses, points, strict=True)
    return module, [Write(tag.area, address, point, tag.codec.mask) for address, point in places]


def _fits(module: Module, tag: Tag) -> bool:
    held = module.areas[tag.area]
    return tag.definition.card in (None, module.type_name) and all(address in held for address in tag.addresses)
