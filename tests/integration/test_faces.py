"""Every face shows the same rack."""

import itertools
import statistics
import subprocess

import pytest

from tests.integration.harness.faces import (
    STALE_OR_ABSENT,
    data_topic,
    event_messages,
    everywhere,
    last_event,
    put,
)
from tests.integration.harness.local import FIRST_FACES
from tests.integration.harness.waiting import stays, wait_for

NUM_MODULES = "SELECT value FROM configuration WHERE `key` = 'num_modules'"
SLOT = "SELECT connected, bits, halfs, id_type FROM connected_modules WHERE module = %s"
VISIBILITY = (
    "SELECT visibility, visibility_mode, refresh_rate FROM visibility_config"
    " WHERE module = %s AND type_value = %s AND address = %s"
)


def test_a_write_by_mosquitto_pub_moves_the_output_and_shows_on_every_face(controller):
    subscriber, broker = controller.mqtt(), controller.endpoints["mqtt"]
    login = ["-h", broker["host"], "-p", str(broker["port"]), "-u", broker["username"], "-P", broker["password"]]
    subprocess.run(
        ["mosquitto_pub", *login, "-t", "/plc/write/module_2/holding_registers/3", "-m", "20000"], check=True
    )
    wait_for(lambda: everywhere(controller, subscriber, 2, "holding_registers", 3), [20000] * 4)
    assert controller.bench.halfs(2) == [0, 0, 0, 20000, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("module", "area", "values"), [(1, "discrete_inputs", [1, 0]), (3, "input_registers", [65535, 1234, 0])]
)
def test_every_face_follows_an_input(controller, module, area, values):
    subscriber = controller.mqtt()
    for value in values:
        controller.bench.set_input(module, 6, value)
        wait_for(lambda: everywhere(controller, subscriber, module, area, 6), [value] * 4)
        assert everywhere(controller, subscriber, module, area, 5) == [0] * 4


def test_every_face_follows_a_card_that_is_plugged_replaced_and_pulled(controller):
    subscriber, mark = controller.mqtt(), last_event(controller)

    def slot_6():
        retained = controller.mqtt("/plc/+/module_6/#").state
        return (
            controller.sql(NUM_MODULES)[0][0],
            controller.sql(SLOT, 6)[0],
            controller.sql("SELECT COUNT(*) FROM rtmirror WHERE module = 6")[0][0],
            retained["/plc/modules_config/module_6/connected"],
            sorted({topic.split("/")[4] for topic in retained if "/data/" in topic}),
            controller.modbus.read(255, "input_registers", 6),
            controller.api.get("/modules/6").json()["type"],
        )

    controller.bench.plug(6, "8SD")
    wait_for(slot_6, ("6", (1, 8, 2, 16), 10, "1", ["coils", "holding_registers"], [16], "8SD"))
    assert controller.modbus.write(6, "coils", 7, 1) is None

    controller.bench.plug(6, "8EA")
    wait_for(slot_6, ("6", (1, 0, 8, 19), 8, "1", ["input_registers"], [19], "8EA"))
    assert controller.modbus.read(6, "coils", 7) == 0x02
    assert subscriber.state["/plc/modules_config/module_6/module_id"] == "19"

    controller.bench.pull(6)
    wait_for(slot_6, ("5", (0, None, None, None), 0, "0", [], [0], None))
    assert controller.modbus.read(6, "input_registers", 0) == STALE_OR_ABSENT
    wait_for(
        lambda: [len(event_messages(controller, k, mark)) for k in ("card_connected", "card_disconnected")], [2, 2]
    )


def test_nothing_of_an_earlier_layout_is_left_after_a_restart(start_controller):
    controller = start_controller(*FIRST_FACES, "--rack", "-,-,-,-,-,-,-,-")
    assert controller.sql(NUM_MODULES) == [("0",)]
    assert controller.sql("SELECT COUNT(*), SUM(connected) FROM connected_modules") == [(8, 0)]
    assert controller.modbus.read(255, "input_registers", 0, 8) == [0] * 8
    assert controller.health()["status"] == "ok"
    controller.plug(0, "8SD")
    controller.plug(7, "8EA")

    controller.stop()
    controller.start(*FIRST_FACES, "--rack", "8ED,-,8SA")

    assert controller.sql(NUM_MODULES) == [("2",)]
    assert controller.sql("SELECT module, id_type FROM connected_modules WHERE id_type") == [(0, 17), (2, 18)]
    for table in ("rtmirror", "visibility_config", "point_settings"):
        counted = f"SELECT module, type_value, COUNT(*) FROM {table} GROUP BY 1, 2"
        assert controller.sql(counted, root=True) == [(0, "bit", 8), (2, "half", 8)]
    points = itertools.product([(0, "discrete_inputs"), (2, "holding_registers")], range(8))
    subscriber = controller.mqtt()
    assert subscriber.topics("/plc/data/") == {data_topic(*where, address) for where, address in points}
    assert subscriber.state["/plc/modules_config/module_7/connected"] == "0"


@pytest.mark.parametrize("by", ["rest", "sql"])
def test_a_hidden_point_leaves_modbus_and_mqtt_only(controller, by):
    subscriber = controller.mqtt()

    def show(visibility):
        if by == "rest":
            controller.api.patch("/modules/0/coils/2/visibility", json={"visibility": visibility}).raise_for_status()
        else:
            where = "module = 0 AND type_value = 'bit' AND address = 2"
            controller.sql(f"UPDATE visibility_config SET visibility = %s WHERE {where}", visibility)

    show("hidden")
    wait_for(lambda: everywhere(controller, subscriber, 0, "coils", 2), [0, 0, None, None])
    assert controller.modbus.write(0, "coils", 1, 1, 1) == 0x02
    subscriber.publish("/plc/write/module_0/coils/2", "1")
    assert "hidden" in wait_for(lambda: subscriber.payloads("/plc/errors"))[0]
    assert controller.bench.bits(0) == [0] * 8
    put(controller, "/modules/0/coils/2", value=1)

    show("visible")
    wait_for(lambda: everywhere(controller, subscriber, 0, "coils", 2), [1] * 4)


def test_visibility_outlives_a_restart_and_a_replug_but_not_a_change_of_type(start_controller):
    controller = start_controller(*FIRST_FACES)
    periodic = {"visibility_mode": "periodically", "refresh_rate": 200}
    controller.api.patch("/modules/3/input_registers/0/visibility", json=periodic).raise_for_status()
    controller.api.patch("/modules/3/input_registers/1/visibility", json={"visibility": "hidden"}).raise_for_status()

    def check_both():
        subscriber = controller.mqtt("/plc/data/module_3/#")
        topic = data_topic(3, "input_registers", 0)
        wait_for(lambda: len(subscriber.payloads(topic)) >= 7)
        times = [message.at for message in subscriber.messages if message.topic == topic and not message.retained]
        assert statistics.median(b - a for a, b in itertools.pairwise(times)) == pytest.approx(0.2, rel=0.25)
        assert data_topic(3, "input_registers", 1) not in subscriber.state
        assert controller.modbus.read(3, "input_registers", 1) == 0x02
        assert controller.sql(VISIBILITY, 3, "half", 1) == [("hidden", "changes", 1000)]

    check_both()
    controller.stop()
    controller.start(*FIRST_FACES)
    check_both()

    controller.plug(3, "8SA")
    assert controller.sql(VISIBILITY, 3, "half", 1) == [("visible", "changes", 1000)]
    wait_for(lambda: controller.modbus.read(3, "holding_registers", 0, 2), [0, 0])
    controller.sql("UPDATE visibility_config SET refresh_rate = 5000 WHERE module = 3")

    watcher = controller.mqtt(data_topic(3, "input_registers", 1))
    controller.plug(3, "8EA")
    check_both()
    stays(lambda: [message for message in watcher.messages if message.payload], [], seconds=0.1)
