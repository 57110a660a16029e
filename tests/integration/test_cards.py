"""Cards that are noisy, mute or of a type that is new to us."""

import random
import re

from tests.integration.harness.faces import STALE_OR_ABSENT, everywhere, put
from tests.integration.harness.waiting import wait_for

DESCRIPTION = {"name": "2SD2ED", "bits": {"readwrite": [0, 1], "read": [2, 3]}, "safe_bits_at": 4}


def errors(controller, slot):
    return controller.api.get(f"/modules/{slot}").json()["errors"]


def test_a_card_with_one_exchange_in_twenty_damaged_stays_connected_and_correct(controller):
    controller.bench.set_input(3, 0, 0x5555)
    subscriber, epochs, before = controller.mqtt("/plc/data/#"), controller.epochs(), errors(controller, 2)["garbled"]
    wait_for(lambda: subscriber.state["/plc/data/module_3/input_registers/0"], "21845")
    subscriber.messages.clear()
    for slot in range(5):
        controller.bench.set_faults(slot, corrupt_rate=0.05, seed=slot)

    for value in random.Random(1).sample(range(1, 65536), 150):
        assert put(controller, "/modules/2/holding_registers/4", value=value)["value"] == value
        assert controller.bench.halfs(2) == [0, 0, 0, 0, value, 0, 0, 0]

    assert controller.epochs() == epochs
    assert {message.topic for message in subscriber.messages} == {"/plc/data/module_2/holding_registers/4"}
    wait_for(lambda: errors(controller, 2)["garbled"] > before + 20)
    counted = re.search(r'garbled\w*\{[^}]*slot="2"[^}]*\} (\S+)', controller.api.get("/metrics").text)
    assert float(counted[1]) > before + 20


def test_a_mute_card_goes_absent_while_the_others_run_and_comes_back(controller):
    subscriber, silent = controller.mqtt(), errors(controller, 0)["silent"]
    put(controller, "/modules/0/coils/0", value=1)
    controller.bench.set_faults(0, mute=True)
    wait_for(lambda: everywhere(controller, subscriber, 0, "coils", 0), [None] * 4)
    assert controller.modbus.read(0, "coils", 0) == STALE_OR_ABSENT
    assert controller.modbus.write(4, "coils", 0, 1) is None
    controller.bench.set_faults(0, mute=False)
    wait_for(lambda: everywhere(controller, subscriber, 0, "coils", 0), [1] * 4)
    wait_for(lambda: errors(controller, 0)["silent"] > silent)


def test_a_card_of_unknown_type_is_read_only_until_it_is_described(controller):
    controller.plug(5, id_type=42, bits=4, halfs=2)
    controller.bench.set_input(5, 3, 1)
    wait_for(lambda: controller.modbus.read(5, "discrete_inputs", 0, 4), [0, 0, 0, 1])
    assert controller.modbus.write(5, "coils", 0, 1) == 0x02

    controller.api.put("/card-types/42", json=DESCRIPTION).raise_for_status()
    try:
        wait_for(lambda: controller.modbus.write(5, "coils", 0, 0, 1), None)
        assert controller.bench.bits(5) == [0, 1, 0, 1]
        assert controller.modbus.read(5, "discrete_inputs", 0, 2) == [0, 1]
        assert put(controller, "/modules/5/coils/0/safe-value", value=1)["programmed"]
        assert controller.bench.slot(5)["safe_bits"] == [1, 0, 0, 0]
        assert controller.sql(
            "SELECT address, area_address FROM live_points WHERE module = 5 AND value ORDER BY 1"
        ) == [
            (1, 1),
            (3, 1),
        ]
    finally:
        controller.api.delete("/card-types/42").raise_for_status()
    wait_for(lambda: controller.modbus.read(5, "discrete_inputs", 0, 4), [0, 1, 0, 1])
