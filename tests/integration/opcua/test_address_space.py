from datetime import UTC, datetime

import pytest

from tests.integration.harness.waiting import wait_for
from tests.integration.opcua.node_opcua import Refusal, plant

LEVEL = {
    "name": "tank.level",
    "point": "3/input_registers/0",
    "scale": {"raw": [0, 1000], "range": [0, 100]},
    "unit": "%",
    "description": "How full the tank is",
}
PUMP = {"name": "tank.pumps.first", "point": "0/coils/0", "labels": ["stopped", "running"]}


def test_modules_are_browsed_by_area_and_address(client):
    assert {"Server", "Modules", "Tags"} <= set(client.browse("i=85"))
    assert list(client.browse(plant("Modules"))) == ["0", "1", "2", "3", "4"]
    assert client.browse(plant("Modules/1")) == {"discrete_inputs": plant("Modules/1/discrete_inputs")}
    assert list(client.browse(plant("Modules/4/coils"), page=5)) == [str(address) for address in range(32)]
    assert client.find("/2:Modules/2:0/2:coils/2:5") == plant("Modules/0/coils/5")
    assert client.browse(plant("Modules/0/coils/5"), inverse=True) == {"coils": plant("Modules/0/coils")}
    assert client.value("i=2255")[2] == "urn:twinrack:plant"


def test_a_value_has_its_type_status_and_source_time(controller, client):
    before = datetime.now(UTC).replace(microsecond=0)
    controller.bench.set_input(3, 2, 4321)
    wait_for(lambda: client.value(plant("Modules/3/input_registers/2")), 4321)
    reading = client.read(plant("Modules/3/input_registers/2"))
    assert (reading["type"], reading["status"]) == ("UInt16", "Good")
    assert before <= datetime.fromisoformat(reading["source"]) <= datetime.now(UTC)
    assert client.read(plant("Modules/3/input_registers/8"))["status"] == "BadNodeIdUnknown"


def test_a_tag_has_its_description_unit_range_and_labels(controller, client, define):
    controller.bench.set_input(3, 0, 425)
    define(client, LEVEL, PUMP)
    level = client.find("/2:Tags/2:tank/2:level")
    wait_for(lambda: client.value(level), 42.5)
    assert client.value(level, "DataType") == "ns=0;i=11"
    assert client.value(level, "Description")["text"] == "How full the tank is"
    properties = client.browse(level)
    assert client.value(properties["EURange"]) == {"low": 0, "high": 100}
    assert client.value(properties["EngineeringUnits"])["displayName"]["text"] == "%"
    assert client.value(client.find("/2:Tags/2:tank/2:pumps/2:first.TrueState"))["text"] == "running"


def test_a_renamed_tag_keeps_its_node_id(controller, client, define):
    define(client, LEVEL)
    node = client.find("/2:Tags/2:tank/2:level")
    (stored,) = controller.api.get("/config").json()["tags"]
    define(client, stored | {"name": "vat.depth"})
    assert client.find("/2:Tags/2:vat/2:depth") == node
    assert list(client.browse(plant("Tags"))) == ["vat"]


def test_part_of_an_array_is_read_by_an_index_range(client, define):
    define(client, {"name": "recipe", "point": "2/holding_registers/0", "type": "int16", "count": 3})
    recipe = plant("Tags/recipe")
    assert client.write(recipe, "Int16", [1, -2, 3]) == "Good"
    assert client.read(recipe, range="1:5")["value"] == [-2, 3]
    assert client.read(recipe, range="3")["status"] == "BadIndexRangeNoData"
    assert client.value(recipe, "ArrayDimensions") == [3]


def test_a_hidden_point_and_its_tag_are_absent(controller, client, define):
    define(client, PUMP)
    coil = plant("Modules/0/coils/0")
    seen = client.subscribe(coil)
    controller.api.patch("/modules/0/coils/0/visibility", json={"visibility": "hidden"}).raise_for_status()
    wait_for(lambda: seen()[-1:], [(None, "BadNodeIdUnknown")])
    assert "0" not in client.browse(plant("Modules/0/coils"))
    assert client.browse(plant("Tags")) == {}
    for node in (coil, plant("Tags/tank.pumps.first")):
        assert client.read(node)["status"] == client.write(node, "Boolean", True) == "BadNodeIdUnknown"
    with pytest.raises(Refusal, match="BadNodeIdUnknown"):
        client.browse(coil)
    controller.api.patch("/modules/0/coils/0/visibility", json={"visibility": "visible"}).raise_for_status()
    wait_for(lambda: seen()[-1], (False, "Good"))
