import time

from tests.integration.harness.waiting import wait_for
from tests.integration.opcua.node_opcua import plant

COIL, REGISTER = plant("Modules/0/coils/1"), plant("Modules/2/holding_registers/0")
SETPOINT = {"name": "setpoint", "point": "2/holding_registers/0", "type": "float32", "limits": [0, 0.1]}


def test_good_means_that_the_card_has_it(controller, client):
    assert client.write(COIL, "Boolean", True) == client.write(REGISTER, "UInt16", 40000) == "Good"
    assert (controller.bench.bits(0)[1], controller.bench.halfs(2)[0]) == (1, 40000)
    assert (client.value(COIL), client.value(REGISTER)) == (True, 40000)


def test_a_refused_write_has_the_fitting_code_and_never_shows(controller, client, define):
    define(client, SETPOINT)
    setpoint, since = plant("Tags/setpoint"), time.monotonic()
    assert client.write(plant("Modules/1/discrete_inputs/0"), "Boolean", True) == "BadNotWritable"
    assert client.write(setpoint, "Float", 0.2) == "BadOutOfRange"
    assert client.write(setpoint, "String", "0.05") == "BadTypeMismatch"
    assert client.write(setpoint, "Float", [0.05]) == "BadTypeMismatch"
    assert client.write(plant("Modules/7/coils/0"), "Boolean", True) == "BadNoCommunication"
    assert client.write(setpoint, "Byte", 0, attribute="AccessLevel") == "BadNotWritable"
    assert client.write("i=2267", "Byte", 0) == "BadNotWritable"
    assert (client.value(setpoint), controller.bench.changes(2, since)) == (0, [])
    assert client.write(setpoint, "Float", 0.1) == "Good"


def test_a_tag_is_not_written_by_its_old_definition_while_an_edit_is_loaded(controller, client, define):
    define(client, SETPOINT)
    setpoint = plant("Tags/setpoint")
    with controller.connect_sql(root=True) as connection, connection.cursor() as cursor:
        cursor.execute("LOCK TABLES tags WRITE")
        controller.sql("UPDATE revisions SET revision = revision + 1 WHERE name = 'plant'", root=True)
        wait_for(lambda: client.write(setpoint, "Float", 0), "BadNoCommunication")
        assert client.write(COIL, "Boolean", True) == "Good"
    wait_for(lambda: client.write(setpoint, "Float", 0), "Good")
    controller.wait_until_healthy()


def test_the_values_for_one_card_are_written_all_or_none(controller, client):
    values = [(COIL, "Boolean", True), (plant("Modules/0/coils/2"), "UInt16", 1), (REGISTER, "UInt16", 7)]
    assert client.call("write", values=values) == ["BadOperationAbandoned", "BadTypeMismatch", "Good"]
    assert not any(controller.bench.bits(0))


def test_two_bits_of_one_register_are_written_together(controller, client, define):
    define(client, *({"name": f"bit{bit}", "point": "2/holding_registers/0", "bit": bit} for bit in (0, 3)))
    assert client.write(REGISTER, "UInt16", 0x101) == "Good"
    values = [(plant("Tags/bit0"), "Boolean", False), (plant("Tags/bit3"), "Boolean", True)]
    assert client.call("write", values=values) == ["Good", "Good"]
    assert controller.bench.halfs(2)[0] == 0x108


def test_a_heartbeat_keeps_the_outputs_of_a_watched_card(controller, client):
    controller.api.put("/modules/0/master-watch", json={"timeout_ms": 1000}).raise_for_status()
    assert client.write(COIL, "Boolean", True) == "Good"
    until = time.monotonic() + 2
    wait_for(lambda: client.write(plant("Heartbeats/0"), "Int32", 1) == "Good" and time.monotonic() > until)
    assert controller.bench.bits(0)[1] == 1
    wait_for(lambda: controller.bench.bits(0)[1], 0)
