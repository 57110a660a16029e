"""A small plant, and the calls that these tests repeat."""

from tests.integration.harness.waiting import wait_for

PERCENT = {"raw": [0, 10000], "range": [0, 100]}
TAGS = [
    {"name": "level", "point": "3/input_registers/0", "scale": PERCENT},
    {"name": "switch", "point": "1/discrete_inputs/0"},
    {"name": "pump", "point": "0/coils/0"},
    {"name": "lamp", "point": "0/coils/1"},
    {"name": "valve", "point": "2/holding_registers/0", "scale": PERCENT},
    {"name": "setpoint", "type": "float32", "memory": {"initial": 60, "retain": True}, "limits": [10, 90]},
    {"name": "flag", "memory": {"initial": False}},
]
FILL = {"name": "fill", "kind": "on-off", "input": "level", "setpoint": "setpoint", "hysteresis": 10, "output": "pump"}
LAMP = {"name": "lamp", "kind": "follow", "when": "switch", "output": "lamp"}
LOOP = {"name": "loop", "kind": "pid", "input": "level", "setpoint": 50, "gain": 1, "integral_s": 20, "output": "valve"}


def reading(controller, name):
    tag = controller.api.get(f"/tags/{name}").json()
    return tag.get("value"), tag.get("quality")


def write(controller, name, value):
    return controller.api.put(f"/tags/{name}/value", json={"value": value})


def set_mode(controller, name, mode):
    return controller.api.put(f"/outputs/{name}/mode", json={"mode": mode}).raise_for_status().json()


def state_of(controller, rule):
    return controller.api.get(f"/rules/{rule}").json().get("state")


def set_level(controller, percent):
    controller.bench.set_input(3, 0, percent * 100)
    wait_for(lambda: reading(controller, "level"), (percent, "good"))
