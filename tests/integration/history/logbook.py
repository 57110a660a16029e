"""A controller's history, as its users set it up and read it."""

import itertools
import json
from datetime import datetime

from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for

QUICK = {"batch_ms": 100, "keep_free_mb": 0}
A_SECOND = 1 / 86_400
EVER = {"from": "2000-01-01T00:00:00Z"}
# Other tests' tags count from 1 after each reset, and may leave samples behind.
_ids = itertools.count(70_001)


def seconds_of(sample):
    return datetime.fromisoformat(sample["timestamp"]).timestamp()


class Logbook:
    def __init__(self, controller):
        self.controller = controller
        self.tags = {}

    def define(self, **tags):
        """A tag is a point, or its fields. It is recorded on change unless they say otherwise."""
        for name, fields in tags.items():
            given = {"point": fields} if isinstance(fields, str) else fields
            self.tags[name] = {"id": next(_ids), "history": {}} | given
        self.apply()

    def apply(self, **settings):
        tags = [fields | {"name": name} for name, fields in self.tags.items()]
        apply(self.controller, tags=tags, history=QUICK | settings)

    def empty(self):
        """Have retention take every sample. Its short life applies until the next `apply`."""
        self.apply(keep_days=A_SECOND / 100)
        wait_for(lambda: self.controller.sql("SELECT bytes FROM history_state", root=True), [(0,)])

    def get(self, path, **query):
        return self.controller.api.get(f"/history{path}", params=EVER | query).raise_for_status()

    def samples(self, name, **query):
        return self.get(f"/{name}", **query).json()["samples"]

    def values(self, name, **query):
        return [sample["value"] for sample in self.samples(name, **query)]

    def wait_for_last(self, name, value):
        def last():
            answer = self.controller.api.get(f"/history/{name}", params=EVER)
            return [one["value"] for one in answer.json()["samples"][-1:]] if answer.is_success else answer.text

        wait_for(last, [value], timeout=40)

    def record(self, name, *values):
        """Put each on the tag's terminal, and wait until it is stored."""
        slot, _, address = self.tags[name]["point"].split("/")
        for value in values:
            self.controller.bench.set_input(int(slot), int(address), value)
            self.wait_for_last(name, value)

    def changes(self, name, **query):
        """Without gaps or repeats, which a stall of a busy machine adds."""
        values = (value for value in self.values(name, **query) if value is not None)
        return [value for value, _ in itertools.groupby(values)]

    def figures(self):
        rows = self.controller.sql("SELECT figures FROM heartbeats WHERE service = 'historian'", root=True)
        return json.loads(rows[0][0]) if rows else {}
