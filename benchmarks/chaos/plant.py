"""The plant that runs on the rack under test: a device, a rule, a program, an alarm and history."""

from benchmarks.chaos.record import (
    ALARM_CYCLE,
    DEVICE,
    INPUT_SLOT,
    LOGIC_SLOT,
    OFF_VALUE,
    ON_VALUE,
    OUTPUTS,
    PROGRAM_OUTPUT,
    RULE_CYCLE,
    RULE_OUTPUT,
)
from tests.integration.harness.modbus_device import ModbusDevice

COUNTER, ALARM = "counter", "late_half"
PROGRAM = """
def step(tags):
    tags["by_program"] = tags["counter"]
"""


def plant(device: ModbusDevice) -> dict[str, list[dict[str, object]]]:
    def on_device(name: str, place: str, **fields: object) -> dict[str, object]:
        return {"name": name, "device": "meter", "address": place, "map": place, **fields}

    condition = f"{COUNTER} % {RULE_CYCLE} < {RULE_CYCLE // 2}"
    switching = {"when": condition, "on_value": ON_VALUE, "off_value": OFF_VALUE}
    return {
        "devices": [device.definition("meter", module=DEVICE, poll_ms=100, timeout_ms=400)],
        "tags": [
            {"name": COUNTER, "point": f"{INPUT_SLOT}/input_registers/0", "history": {}},
            {"name": "phase", "formula": f"{COUNTER} % {ALARM_CYCLE}"},
            {"name": "by_program", "point": f"{LOGIC_SLOT}/holding_registers/{PROGRAM_OUTPUT}"},
            {"name": "by_rule", "point": f"{LOGIC_SLOT}/holding_registers/{RULE_OUTPUT}"},
            on_device("meter.counter", "input_registers/0"),
            *(on_device(f"meter.out{n}", f"holding_registers/{n}", writable=True) for n in range(OUTPUTS)),
        ],
        "rules": [{"name": "follow", "kind": "follow", "output": "by_rule", **switching}],
        "programs": [{"name": "copy", "period_ms": 50, "source": PROGRAM}],
        "alarms": [{"name": ALARM, "tag": "phase", "above": ALARM_CYCLE // 2 - 0.5}],
    }
