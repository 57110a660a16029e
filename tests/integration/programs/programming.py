"""Programs, as an admin writes and watches them."""

from tests.integration.harness.waiting import wait_for

TAGS = [
    {"name": "switch", "point": "1/discrete_inputs/0"},
    {"name": "lamp", "point": "0/coils/0"},
    {"name": "horn", "point": "0/coils/1"},
    {"name": "fan", "point": "0/coils/2"},
    {"name": "count", "type": "int32", "memory": {}},
    {"name": "copy", "type": "int32", "memory": {}},
]


def step_of(*lines):
    return "def step(tags):\n" + "".join(f"    {line}\n" for line in lines)


class Programs:
    def __init__(self, controller):
        self._controller = controller

    def save(self, name, source, **fields):
        response = self._controller.api.put(f"/programs/{name}", json={"source": source, "period_ms": 50} | fields)
        assert response.is_success, response.text
        return response.json()

    def get(self, name):
        return self._controller.api.get(f"/programs/{name}").json()

    def post(self, path):
        return self._controller.api.post(f"/programs/{path}").raise_for_status().json()

    def wait(self, name, state):
        wait_for(lambda: self.get(name).get("state"), state)
        return self.get(name)

    def outputs(self):
        """The lamp, the horn and the fan, at the terminals."""
        return self._controller.bench.bits(0)[:3]
