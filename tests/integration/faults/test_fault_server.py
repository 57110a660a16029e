"""With mosquitto_pub as the foreign PLC."""

import json

import pytest

from tests.integration.faults.plant import acknowledge, answers, listed, set_up, wait_until_listed
from tests.integration.harness.local import twinrack
from tests.integration.harness.waiting import wait_for
from tests.integration.mqtt.clients import publish, retained, wait_for_state

DRY = "Nave 2/Pozo/PLC 7/Sala/Bomba 1/En seco"
TOPIC = f"Averias/{DRY}"
CONNECTION = "Averias/Nave 2/Pozo/PLC 7/Mqtt/Mqtt/Conexion"
SHEET = (
    "Catálogo\r\nÁrea;Subárea;Sistema;Zona;Elemento;Avería;Mensaje;Actuación;Tipo;Prioridad\r\n"
    f'{DRY.replace("/", ";")};Bomba en seco;"=Pare; cebe";mecánica;0\r\n'
).encode("cp1252")


@pytest.fixture
def phone(controller):
    receivers = [{"name": "movil-3", "technician": "Ana Ruiz"}]
    site, _ = set_up(controller, "Oficina", fault_server=True, receivers=receivers)
    phone = controller.mqtt()
    wait_for_state(phone, f"{site}/Mqtt/Mqtt/Conexion", "0")
    yield phone
    for topic in phone.topics("Averias/Nave 2/"):
        phone.publish(topic, "", qos=1, retain=True).wait_for_publish()
    set_up(controller, "Oficina")
    wait_for(lambda: listed(controller, DRY), {})


@pytest.fixture
def plc(controller):
    return lambda topic, payload: publish(controller.endpoints["mqtt"], topic, payload, "-q", "2", "-r")


def test_foreign_fault_is_recorded_explained_from_the_catalogue_and_taken(controller, phone, plc):
    controller.api.post("/faults/import", content=SHEET).raise_for_status()
    plc(TOPIC, "1")
    wait_until_listed(controller, DRY, active=True, priority=0, message="Bomba en seco", uncatalogued=False)
    phone.publish(TOPIC, "3-movil-3-actuacion", qos=2)
    phone.publish(TOPIC, "2-movil-3", qos=2)
    wait_for(lambda: answers(phone, "movil-3"), [("actuacion", "=Pare; cebe")])
    wait_until_listed(controller, DRY, acknowledged_by="Ana Ruiz (movil-3)")
    note = retained(controller.endpoints["mqtt"], f"AveriasReconocidas/{DRY}")
    assert json.loads(note) == {"receiver": "movil-3", "by": "Ana Ruiz (movil-3)"}
    plc(TOPIC, "0")
    wait_for(lambda: listed(controller, DRY), {})
    assert phone.payloads(TOPIC) == ["1", "3-movil-3-actuacion", "2-movil-3", "0"]


def test_uncatalogued_fault_is_flagged_and_a_replay_opens_no_second_occurrence(controller, phone, plc):
    plc(TOPIC, "1")
    wait_until_listed(controller, DRY, active=True, uncatalogued=True)
    acknowledge(controller, DRY)
    wait_for_state(phone, TOPIC, "2-admin")
    before = listed(controller, DRY)
    controller.kill("mqtt-bridge")
    plc(TOPIC, "1")
    plc(CONNECTION, "1")
    wait_until_listed(controller, CONNECTION.removeprefix("Averias/"), active=True)
    controller.wait_until_healthy()
    assert listed(controller, DRY) == before | {"stale": True}
    plc(CONNECTION, "0")
    wait_for(lambda: listed(controller, DRY), before)


def test_malformed_messages_are_logged_and_ignored(controller, phone, plc):
    bad = [(f"{TOPIC}/more", "1"), ("Averias/Nave 2/short", "1"), (TOPIC + "x" * 32, "1"), (TOPIC, "4-what")]
    for topic, payload in bad:
        plc(topic, payload)
    for topic, payload in bad:
        wait_for(lambda words=f"ignored '{payload}' on {topic}:": words in controller.log())
    assert not [alarm for alarm in controller.api.get("/alarms/active").json() if alarm["name"].startswith("Nave 2")]


def test_catalogue_survives_a_spreadsheet_and_a_bad_row_changes_nothing(controller, tmp_path):
    (tmp_path / "faults.csv").write_bytes(SHEET)
    where = {"TWINRACK_TOKEN": controller.api.headers["Authorization"].split()[1]}
    url = ("--url", controller.endpoints["api"])
    assert "1 added" in twinrack("config", "import-faults", tmp_path / "faults.csv", *url, env=where).stdout
    exported = twinrack("config", "export-faults", *url, env=where).stdout
    assert "'=Pare; cebe" in exported
    assert not controller.api.post("/faults/import", content=exported).json()["changed"]
    refused = controller.api.post("/faults/import", content=f"topic,priority\n{TOPIC},1\na/b/c/d/e/f,high\n")
    assert refused.status_code == 422
    assert "line 3: priority" in refused.json()["detail"]
    assert controller.api.get(f"/config/fault_catalogue/{DRY}").json()["priority"] == 0
