"""The section `rules`."""

from twinrack.plant.fields import Definition, TagName

MAX_RULES = 500


class Rule(Definition):
    name: TagName
