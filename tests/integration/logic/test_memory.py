from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for
from tests.integration.logic.plant import TAGS, reading, set_level, write

COUNT = {"name": "count", "type": "uint16", "memory": {"initial": 5}, "limits": [0, 100]}


def test_a_memory_tag_is_read_and_written_on_every_face_within_its_limits(controller):
    apply(controller, tags=[COUNT])
    wait_for(lambda: reading(controller, "count"), (5, "good"))
    assert write(controller, "count", 6).json()["value"] == 6
    wait_for(lambda: controller.modbus.read(247, "holding_registers", 0), [6])
    controller.sql("UPDATE rtmirror SET required_value = 7 WHERE module = 247")
    wait_for(lambda: reading(controller, "count"), (7, "good"))
    refusal = controller.api.put("/modules/247/holding_registers/0", json={"value": 101})
    assert "count takes 0 to 100" in refusal.json()["detail"]
    assert reading(controller, "count") == (7, "good")


def test_a_write_to_a_retained_tag_is_on_disk_when_it_is_confirmed(controller):
    apply(controller, tags=TAGS)
    wait_for(lambda: reading(controller, "setpoint"), (60, "good"))
    write(controller, "setpoint", 72.5).raise_for_status()
    assert controller.sql("SELECT value FROM retained_values", root=True) == [("72.5",)]


def test_an_edit_keeps_the_values_of_the_other_tags_good(controller):
    apply(controller, tags=[*TAGS, {"name": "twice", "formula": "setpoint * 2"}])
    wait_for(lambda: write(controller, "setpoint", 30).is_success)
    before = [controller.api.get(f"/tags/{name}").json() for name in ("setpoint", "twice")]
    controller.api.put("/tags/count", json=COUNT).raise_for_status()
    wait_for(lambda: reading(controller, "count"), (5, "good"))
    assert [controller.api.get(f"/tags/{name}").json() for name in ("setpoint", "twice")] == before


def test_formulas_follow_their_inputs_and_turn_bad_with_them(controller):
    formulas = [
        {"name": "full", "formula": "litres > 500"},
        {"name": "litres", "formula": "level * 12.5"},
        {"name": "share", "formula": "setpoint / level"},
    ]
    apply(controller, tags=[*TAGS, *formulas])
    wait_for(lambda: reading(controller, "full"), (False, "good"))
    assert reading(controller, "share") == (None, "bad")
    set_level(controller, 50)
    wait_for(lambda: reading(controller, "share"), (1.2, "good"))
    assert (reading(controller, "litres"), reading(controller, "full")) == ((625, "good"), (True, "good"))
    controller.pull(3)
    wait_for(lambda: reading(controller, "full"), (None, "bad"))


def test_a_hidden_memory_tag_stays_hidden_through_an_edit_and_is_exported(controller):
    apply(controller, tags=[COUNT])
    wait_for(lambda: reading(controller, "count"), (5, "good"))
    controller.api.patch("/modules/247/visibility", json={"visibility": "hidden"}).raise_for_status()
    controller.api.put("/tags/flag", json={"memory": {}}).raise_for_status()
    exported = controller.api.get("/config").json()
    assert exported["cards"] == [{"module": 247, "points": [{"point": "holding_registers/0", "visibility": "hidden"}]}]
    assert not apply(controller, **exported)["changed"]
