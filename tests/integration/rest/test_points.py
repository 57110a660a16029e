import time

import pytest

from tests.integration.harness.waiting import wait_for
from tests.integration.rest.answers import problem, raw_connection, raw_request


def test_all_eight_slots_are_listed_empty_or_not(api):
    modules = api.get("/modules").json()
    assert [module["type"] for module in modules] == ["8SD", "8ED", "8SA", "8EA", "32SD", None, None, None]
    assert [module["connected"] for module in modules] == [True] * 5 + [False] * 3
    assert {module["quality"] for module in modules} == {"good"}
    assert modules[2]["areas"] == {"coils": 0, "discrete_inputs": 0, "holding_registers": 8, "input_registers": 0}
    assert [module["watchdog_ms"] for module in modules[:2]] == [5000, None]
    assert api.get("/modules/5").json()["connected"] is False


def test_an_input_follows_its_terminal(controller, api):
    controller.bench.set_input(3, 2, 1234)
    wait_for(lambda: [point["value"] for point in api.get("/modules/3/input_registers").json()][:3], [0, 0, 1234])
    point = api.get("/modules/3/input_registers/2").json()
    assert (point["quality"], point["visibility"], point["safe_value"]) == ("good", "visible", None)
    assert point["timestamp"].endswith("Z")


def test_a_write_answers_with_the_read_back(controller, api):
    assert api.put("/modules/2/holding_registers/3", json={"value": 20000}).json()["value"] == 20000
    assert controller.bench.halfs(2)[3] == 20000
    for value in (True, False, 1, 0):
        assert api.put("/modules/0/coils/5", json={"value": value}).json()["value"] == int(value)
        assert controller.bench.bits(0)[5] == int(value)


def test_a_body_that_curl_labels_as_a_form_is_taken_as_json(api):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert api.put("/modules/0/coils/0", content='{"value": 1}', headers=form).json()["value"] == 1


def test_a_bad_write_is_refused_with_its_cause_and_moves_nothing(controller, api):
    started = time.monotonic()
    register = "2/holding_registers/0"
    values = ("12.5", '"1"', "-1", "65536", "null", "NaN", "1e999", "[1]")
    for path, body, status, error, words in [
        *((register, f'{{"value": {value}}}', 422, "BadValue", "value: a register takes") for value in values),
        (register, '{"value": true}', 422, "BadValue", "is a register"),
        (register, '{"value": 1, "mask": 1}', 422, "BadValue", "mask"),
        (register, "{", 422, "BadValue", "not JSON"),
        (register, "[" * 20_000, 400, "Refused", "cannot be read"),
        (register, b'{"value": "\xff"}', 400, "Refused", "UTF-8"),
        ("0/coils/0", '{"value": 2}', 422, "BadValue", "takes 0 or 1"),
        ("0/coils/8", '{"value": 1}', 404, "NoSuchPoint", "0 to 7"),
        ("0/relays/0", '{"value": 1}', 422, "BadValue", "area"),
        ("1/coils/0", '{"value": 1}', 404, "NoSuchPoint", "8 discrete_inputs"),
        ("1/discrete_inputs/0", '{"value": 1}', 409, "ReadOnly", "is an input"),
        ("5/coils/0", '{"value": 1}', 404, "Unavailable", "slot 5 is empty"),
        ("99/coils/0", '{"value": 1}', 404, "Unavailable", "no module 99"),
    ]:
        document = problem(api.put(f"/modules/{path}", content=body), status)
        assert (document["error"], document["outcome"]) == (error, "refused")
        assert words in document["detail"]
    assert controller.bench.changes(0, started) == controller.bench.changes(2, started) == []


def test_a_write_to_an_output_that_another_master_holds_is_refused(controller, api):
    controller.sql(
        "INSERT INTO leases (module, area, address, master, expires) VALUES (0, 'coils', 1, 'the pump rule', %s)",
        time.monotonic() + 1,
        root=True,
    )
    write = {"url": "/modules/0/coils/1", "json": {"value": 0}}
    wait_for(lambda: api.put(**write).status_code, 409)
    assert "the pump rule" in problem(api.put(**write), 409)["detail"]
    wait_for(lambda: api.put(**write).status_code, 200)


def test_a_write_whose_body_comes_after_its_deadline_is_dropped(controller):
    request = raw_request(controller, "PUT", "/modules/0/coils/0", '{"value": 1}')
    with raw_connection(controller) as connection:
        connection.sendall(request[:-1])
        time.sleep(1.1)
        connection.sendall(request[-1:])
        assert connection.recv(4096).startswith(b"HTTP/1.1 503")
    assert controller.bench.bits(0)[0] == 0


@pytest.mark.parametrize(("method", "path", "status"), [("GET", "/nowhere", 404), ("DELETE", "/modules/0", 405)])
def test_a_wrong_route_gets_a_problem_document(api, method, path, status):
    assert "/docs" in problem(api.request(method, path), status)["detail"]
