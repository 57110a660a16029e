"""A device's outputs under rules."""

from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for
from tests.integration.logic.plant import set_mode, state_of, write


def test_a_rule_is_the_one_master_of_a_devices_output_and_leaves_it_safe(controller, modbus_device):
    device = modbus_device()
    speed = {"device": "meter", "address": "holding_registers/0", "writable": True}
    tags = [
        {"name": "speed", "safe_value": 5} | speed,
        {"name": "alias"} | speed,
        {"name": "demand", "device": "meter", "address": "discrete_inputs/0"},
        {"name": "lamp", "point": "0/coils/0"},
    ]
    follow = {"kind": "follow", "when": "not demand"}
    rules = [follow | {"name": "run", "output": "speed", "on_value": 900, "off_value": 0}]
    rules.append(follow | {"name": "lamp", "output": "lamp"})

    def outputs():
        return device.unit.holding_registers[0], controller.bench.bits(0)[0]

    apply(controller, devices=[device.definition(poll_ms=50)], tags=tags, rules=rules)
    wait_for(outputs, (900, 1))
    assert "driven by rule run" in write(controller, "alias", 1).text
    set_mode(controller, "alias", "manual")
    write(controller, "alias", 1).raise_for_status()
    wait_for(lambda: (state_of(controller, "run"), outputs()), ("manual", (1, 1)))
    set_mode(controller, "speed", "auto")
    wait_for(outputs, (900, 1))

    device.power_off()
    device.unit.holding_registers[0] = 0
    wait_for(lambda: (state_of(controller, "lamp"), outputs()), ("bad_input", (0, 0)))
    device.power_on()
    wait_for(outputs, (900, 1))
    apply(controller, rules=[])
    wait_for(outputs, (5, 0))
