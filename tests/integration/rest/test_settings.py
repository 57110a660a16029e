import pytest

from tests.integration.harness.waiting import stays, wait_for
from tests.integration.rest.answers import problem

MIXED = {"name": "4SD4ED", "bits": {"read": [0, 1, 2, 3], "readwrite": [4, 5, 6, 7]}, "safe_bits_at": 8}


def test_a_visibility_change_shows_at_once_keeps_the_rest_and_names_its_user(api):
    path = "/modules/0/coils/2"
    api.patch(f"{path}/visibility", json={"visibility_mode": "periodically", "refresh_rate": 250}).raise_for_status()
    api.patch(f"{path}/visibility", json={"visibility": "hidden"}).raise_for_status()
    point = api.get(path).json()
    assert (point["visibility"], point["visibility_mode"], point["refresh_rate"]) == ("hidden", "periodically", 250)
    assert api.put(path, json={"value": 1}).json()["value"] == 1
    event = api.get("/events", params={"kind": "setting_changed", "limit": 1}).json()["events"][0]
    assert (event["actor"], event["module"]) == ("admin", 0)
    assert event["message"] == "admin set visibility to hidden for coils/2 of slot 0 (8SD)"


def test_a_whole_card_is_hidden_in_one_change(controller, api):
    points = api.patch("/modules/0/visibility", json={"visibility": "hidden"}).json()
    assert [point["visibility"] for point in points] == ["hidden"] * 10
    hidden = "SELECT module, COUNT(*) FROM visibility_config WHERE visibility = 'hidden' GROUP BY module"
    assert controller.sql(hidden) == [(0, 10)]


def test_a_safe_value_is_in_the_card_when_it_is_answered_as_programmed(controller, api):
    point = api.put("/modules/2/holding_registers/1/safe-value", json={"value": 777}).json()
    assert (point["safe_value"], point["value"], point["programmed"]) == (777, 0, True)
    card = api.put("/modules/2/watchdog", json={"timeout_ms": 300}).json()
    assert (card["watchdog_ms"], card["programmed"]) == (300, True)
    with controller.frozen("io-core"):
        wait_for(lambda: controller.bench.halfs(2)[1], 777)
    controller.wait_until_healthy()


def test_a_safe_value_that_the_card_has_no_place_for_is_not_called_programmed(api):
    point = api.put("/modules/0/holding_registers/0/safe-value", json={"value": 5}).json()
    assert (point["safe_value"], point["programmed"]) == (5, False)


def test_heartbeats_hold_the_outputs_of_a_card_that_watches_its_master(controller, api):
    assert api.put("/modules/0/master-watch", json={"timeout_ms": 700}).json()["master_timeout_ms"] == 700
    api.put("/modules/0/coils/0", json={"value": 1}).raise_for_status()

    def beat():
        api.post("/modules/0/heartbeat").raise_for_status()
        return controller.bench.bits(0)[0]

    stays(beat, 1, seconds=1.5)
    wait_for(lambda: controller.bench.bits(0)[0], 0)


def test_a_bad_setting_is_refused_and_stores_nothing(controller, api):
    revision = "SELECT revision FROM revisions WHERE name = 'settings'"
    before = controller.sql(revision, root=True)
    for method, path, body, status in [
        ("PATCH", "0/visibility", {}, 422),
        ("PATCH", "0/visibility", {"visibility": "secret"}, 422),
        ("PATCH", "0/visibility", {"refresh_rate": 9}, 422),
        ("PATCH", "0/coils/8/visibility", {"visibility": "hidden"}, 404),
        ("PATCH", "5/visibility", {"visibility": "hidden"}, 404),
        ("PUT", "0/coils/0/safe-value", {"value": 2}, 422),
        ("PUT", "1/discrete_inputs/0/safe-value", {"value": 1}, 409),
        ("PUT", "0/watchdog", {"timeout_ms": 99}, 422),
        ("PUT", "0/watchdog", {"timeout_ms": 6_553_501}, 422),
        ("PUT", "0/watchdog", {"timeout_ms": False}, 422),
        ("PUT", "1/watchdog", {"timeout_ms": 1000}, 409),
        ("PUT", "0/master-watch", {"timeout_ms": 499}, 422),
        ("PUT", "0/master-watch", {"timeout_ms": 3_600_001}, 422),
    ]:
        assert problem(api.request(method, f"/modules/{path}", json=body), status)["outcome"] == "refused"
    assert controller.sql(revision, root=True) == before


@pytest.fixture
def spare_type(api):
    yield "/card-types/77"
    api.delete("/card-types/77")


def test_a_described_card_type_is_served_and_its_settings_go_by_card_address(controller, api, spare_type):
    controller.plug(5, id_type=77, bits=8, power_up_ms=0)
    wait_for(lambda: api.get("/modules/5").json()["type"], "unknown")
    described = api.put(spare_type, json=MIXED).json()
    assert described == api.get(spare_type).json()
    assert described in api.get("/card-types").json()
    wait_for(lambda: api.get("/modules/5").json()["areas"]["coils"], 4)

    api.put("/modules/5/coils/0", json={"value": 1}).raise_for_status()
    assert controller.bench.bits(5) == [0, 0, 0, 0, 1, 0, 0, 0]
    api.patch("/modules/5/coils/0/visibility", json={"visibility": "hidden"}).raise_for_status()
    assert controller.sql("SELECT address FROM visibility_config WHERE visibility = 'hidden'") == [(4,)]

    assert api.delete(spare_type).status_code == 204
    problem(api.get(spare_type), 404)
    wait_for(lambda: api.get("/modules/5").json()["type"], "unknown")


def test_a_card_type_that_is_built_in_unsafe_or_misnamed_is_refused(api, spare_type):
    before = api.get("/card-types").json()
    assert "built in" in problem(api.put("/card-types/16", json=MIXED), 409)["detail"]
    assert "built in" in problem(api.delete("/card-types/16"), 409)["detail"]
    assert "already named" in problem(api.put(spare_type, json=MIXED | {"name": "8sd"}), 409)["detail"]
    assert "a point of the card" in problem(api.put(spare_type, json=MIXED | {"safe_bits_at": 2}), 422)["detail"]
    problem(api.put("/card-types/255", json=MIXED), 422)
    problem(api.delete(spare_type), 404)
    assert api.get("/card-types").json() == before
