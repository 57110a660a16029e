"""The alarms of a controller, as an operator sees them."""

from functools import partial

from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for

TAGS = [
    {"name": "tank.level", "point": "3/input_registers/0", "scale": {"raw": [0, 1000], "range": [0, 100]}},
    {"name": "door", "point": "1/discrete_inputs/0"},
    {"name": "pump", "point": "0/coils/0"},
]
HIGH = {"name": "tank.high", "tag": "tank.level", "above": 90, "deadband": 2, "priority": 1, "message": "Tank full"}
DOOR = {"name": "door.open", "tag": "door", "when": "on"}


def answered(request):
    """On a busy machine a heartbeat can be late. The answer is then 503, and nothing was done."""
    return wait_for(lambda: (answer := request()).status_code != 503 and answer)


class Panel:
    def __init__(self, controller):
        self.controller, self.api, self.bench = controller, controller.api, controller.bench

    def define(self, *alarms, **sections):
        apply(self.controller, tags=TAGS, alarms=list(alarms), **sections)
        # Before it answers any request, the service takes in the plant.
        wait_for(lambda: self.api.post("/alarms/none/unshelve").status_code, 404)

    def listed(self, name, **query):
        answer = self.api.get("/alarms/active", params=query)
        return next((one for one in answer.json() if one["name"] == name), None) if answer.is_success else "unknown"

    def wait_for(self, name, **fields):
        def matching():
            one = self.listed(name, shelved=True)
            return isinstance(one, dict) and fields.items() <= one.items() and one

        return wait_for(matching)

    def journal(self, **query):
        return self.api.get("/alarms/journal", params=query).raise_for_status().json()["occurrences"]

    def post(self, name, deed, status=200, **body):
        ask = partial(self.api.post, f"/alarms/{name}/{deed}", json=body or None)
        answer = ask() if status == 503 else answered(ask)
        assert answer.status_code == status, answer.text
        return answer.json() if answer.content else None
