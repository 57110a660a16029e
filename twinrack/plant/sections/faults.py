"""The sections `fault_catalogue` and `receivers`, of a fault server."""

from twinrack.plant.fields import Definition, TagName

MAX_CATALOGUE = 10_000
MAX_RECEIVERS = 1000


class CataloguedFault(Definition):
    name: TagName


class Receiver(Definition):
    name: TagName
