"""The section `programs`."""

from twinrack.plant.fields import Definition, TagName

MAX_PROGRAMS = 16


class ProgramDefinition(Definition):
    name: TagName
