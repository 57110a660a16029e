"""The sections `alarms` and `notifications`."""

from twinrack.plant.fields import Definition, TagName

MAX_ALARMS = 5000
MAX_NOTIFICATIONS = 100


class AlarmDefinition(Definition):
    name: TagName


class Notification(Definition):
    name: TagName
