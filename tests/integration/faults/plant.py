"""A plant with one alarm, and what the fault tests ask of a controller."""

from urllib.parse import quote

from tests.integration.alarms.panel import answered
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for

JAM = {
    "name": "belt.jam",
    "tag": "belt.stuck",
    "when": "on",
    "zone": "Zona de carga",
    "priority": 1,
    "message": "Cinta atascada",
    "description": "La fotocélula está tapada",
    "action": "Retire la caja",
}
INPUT_SLOT = 1


def set_up(controller, system, *, fault_server=False, **sections):
    """Returns the start of the controller's topics, and the name of its alarm's fault."""
    apply(
        controller,
        site={"area": "Nave 1", "subarea": "Envasado", "system": system, "fault_server": fault_server},
        tags=[{"name": "belt.stuck", "point": f"{INPUT_SLOT}/discrete_inputs/0"}],
        **{"alarms": [JAM]} | sections,
    )
    return f"Averias/Nave 1/Envasado/{system}", f"Nave 1/Envasado/{system}/Zona de carga/belt/jam"


def jam(controller, value):
    controller.bench.set_input(INPUT_SLOT, 0, value)


def listed(controller, name):
    """The open occurrence, or an empty mapping."""
    alarms = answered(lambda: controller.api.get("/alarms/active")).raise_for_status().json()
    return next((alarm for alarm in alarms if alarm["name"] == name), {})


def wait_until_listed(controller, name, **fields):
    wait_for(lambda: {field: alarm.get(field, ...) for alarm in [listed(controller, name)] for field in fields}, fields)


def acknowledge(controller, name):
    answered(lambda: controller.api.post(f"/alarms/{quote(name, safe='')}/ack")).raise_for_status()


def answers(subscriber, receiver):
    start = f"Informacion/{receiver}/"
    return [(one.topic.removeprefix(start), one.payload) for one in subscriber.messages if one.topic.startswith(start)]
