"""Devices and tags."""

from functools import partial

from ...parts import tabs
from ...visit import Visit
from .device_list import device_list
from .tag_list import tag_list


async def build(visit: Visit) -> None:
    tabs(visit, {"Tags": partial(tag_list, visit), "Devices": partial(device_list, visit)})
