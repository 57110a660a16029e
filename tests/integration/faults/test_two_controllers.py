"""A second controller joins the broker of the first, with its integrator account."""

from tests.integration.faults.plant import JAM, acknowledge, answers, jam, set_up, wait_until_listed
from tests.integration.harness.waiting import wait_for
from tests.integration.mqtt.clients import wait_for_state

SERVICES = ("--only", "io-core,mqtt-bridge,config-api,alarms", "--rack", "8SD,8ED")
ROOTS = {"TWINRACK_MQTT_FAULT_ROOT": "planta/Averias"}


def test_fault_of_one_controller_is_shown_and_taken_on_the_other(start_controller, tmp_path):
    office = start_controller(*SERVICES, env=ROOTS | {"TWINRACK_MQTT_GUEST_PREFIXES": "/line2"})
    set_up(office, "Oficina", fault_server=True)
    broker = office.endpoints["mqtt"]
    (tmp_path / "password").write_text(broker["password"])
    joining = {key: broker[key] for key in ("host", "port", "username")}
    joining |= {"password_file": tmp_path / "password", "prefix": "/line2"}
    line = start_controller(*SERVICES, env=ROOTS | {f"TWINRACK_MQTT_{k.upper()}": str(v) for k, v in joining.items()})
    site, name = set_up(line, "Linea 2")
    topic, phone = f"planta/Averias/{name}", office.mqtt()
    for status in ("/plc/status", "/line2/status"):
        wait_for_state(phone, status, "online")
    wait_for_state(phone, f"planta/{site}/Mqtt/Mqtt/Conexion", "0")

    for taker, alarm in ((office, name), (line, "belt.jam")):
        jam(line, 1)
        wait_until_listed(office, name, active=True, acknowledged_by=None, stale=False)
        wait_until_listed(line, "belt.jam", active=True)
        acknowledge(taker, alarm)
        wait_until_listed(line, "belt.jam", acknowledged_by="admin")
        wait_until_listed(office, name, acknowledged_by="admin")
        jam(line, 0)
        wait_until_listed(office, name, active=...)
    assert phone.payloads(topic)[-6:] == ["1", "2-admin", "0"] * 2

    jam(line, 1)
    wait_until_listed(office, name, active=True)
    phone.publish(topic, "3-phone-mensaje", qos=2)
    wait_for(lambda: answers(phone, "phone"))
    with line.killed("mqtt-bridge"):
        wait_until_listed(office, name, active=True, stale=True)
        wait_for_state(phone, "/line2/status", "offline")
        acknowledge(office, name)
    wait_until_listed(line, "belt.jam", acknowledged_by="admin")
    wait_until_listed(office, name, stale=False)
    assert answers(phone, "phone") == [("mensaje", JAM["message"])]
    assert phone.state["/plc/status"] == "online"
    assert "Traceback" not in office.log() + line.log()
