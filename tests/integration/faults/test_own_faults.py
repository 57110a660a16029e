import json
import signal

import pytest

from tests.integration.faults.plant import JAM, acknowledge, answers, jam, listed, set_up, wait_until_listed
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import stays, wait_for
from tests.integration.mqtt.clients import publish, retained, run, wait_for_state

SITE = "Averias/Nave 1/Envasado/Linea 1"
TOPIC = f"{SITE}/Zona de carga/belt/jam"
NOTE = TOPIC.replace("Averias", "AveriasReconocidas")
CONNECTION = f"{SITE}/Mqtt/Mqtt/Conexion"


@pytest.fixture
def broker(controller):
    return controller.endpoints["mqtt"]


@pytest.fixture
def phone(controller):
    """It has seen the alarm raised."""
    set_up(controller, "Linea 1")
    phone = controller.mqtt()
    wait_for_state(phone, CONNECTION, "0")
    jam(controller, 1)
    wait_for_state(phone, TOPIC, "1")
    yield phone
    controller.wait_until_healthy()


def test_alarm_is_raised_taken_explained_and_cleared_by_the_convention(controller, broker, phone):
    told = run("mosquitto_sub", broker, "-t", TOPIC, "-q", "2", "-C", "1", "-F", "%q %r %p")
    assert told.stdout.split() == [b"2", b"1", b"1"]
    for payload in ("2-movil-de-ana", "2-movil-de-luis", "3-movil-de-ana-todo", "3-movil-de-ana-prioridad"):
        publish(broker, TOPIC, payload, "-q", "2")
    texts = [JAM["message"], JAM["description"], JAM["action"], "1", "1"]
    kinds = ["mensaje", "descripcion", "actuacion", "prioridad", "prioridad"]
    wait_for(lambda: answers(phone, "movil-de-ana"), list(zip(kinds, texts, strict=True)))
    wait_until_listed(controller, "belt.jam", acknowledged_by="movil-de-ana")
    assert json.loads(retained(broker, NOTE))["by"] == "movil-de-ana"
    assert retained(broker, TOPIC) == "1"
    jam(controller, 0)
    wait_for_state(phone, NOTE, None)
    assert [payload for payload in phone.payloads(TOPIC) if payload[0] != "3"][-4:] == [
        *("1", "2-movil-de-ana", "2-movil-de-luis", "0")
    ]


def test_acknowledgement_by_rest_goes_out_even_after_the_clear(controller, phone):
    jam(controller, 0)
    wait_for_state(phone, TOPIC, "0")
    acknowledge(controller, "belt.jam")
    wait_for_state(phone, TOPIC, "2-admin")


def test_what_others_retain_on_our_topic_changes_no_alarm_and_is_mended(controller, broker, phone):
    for payload in ("0", "3-phone-mensaje", "", b"\xff"):
        publish(broker, TOPIC, payload, "-r")
        wait_for(lambda: controller.mqtt(TOPIC).state.get(TOPIC), "1")
    assert (listed(controller, "belt.jam")["active"], listed(controller, "belt.jam")["acknowledged_by"]) == (True, None)


def test_frozen_bridge_raises_the_connection_and_takes_no_retained_acknowledgement(controller, broker, phone):
    with controller.frozen("mqtt-bridge"):
        wait_for_state(phone, CONNECTION, "1")
        wait_for_state(phone, "/plc/status", "offline")
        publish(broker, TOPIC, "2-phone", "-r")
    wait_for_state(phone, CONNECTION, "0")
    assert retained(broker, TOPIC) == "1"
    stays(lambda: listed(controller, "belt.jam")["acknowledged_by"], None, seconds=0.3)


def test_bridge_that_was_stopped_clears_an_alarm_that_was_removed_meanwhile(controller, phone):
    with controller.frozen("mqtt-bridge"):
        apply(controller, alarms=[])
        controller.send_signal("mqtt-bridge", signal.SIGTERM)
    wait_for(lambda: "1" in phone.payloads(CONNECTION))
    wait_for_state(phone, CONNECTION, "0", timeout=30)
    wait_for_state(phone, TOPIC, "0")


def test_restarted_broker_is_told_the_fault_and_who_has_it(controller, phone):
    acknowledge(controller, "belt.jam")
    phone.messages.clear()
    controller.kill("mosquitto")
    # The health may be from before the kill, so it does not show that the broker is back. The bridge may be back before
    # the phone, which then gets this as a retained message.
    wait_for(lambda: (CONNECTION, "0") in [message[:2] for message in phone.messages[:]], timeout=60)
    controller.wait_until_healthy()
    wait_for(lambda: [controller.mqtt(topic).state.get(topic) for topic in (CONNECTION, TOPIC)], ["0", "1"])
    assert json.loads(retained(controller.endpoints["mqtt"], NOTE))["by"] == "admin"


def test_new_site_leaves_nothing_raised_at_the_old_one(controller, phone):
    site, name = set_up(controller, "Linea 9")
    wait_for_state(phone, f"{site}/Mqtt/Mqtt/Conexion", "0")
    wait_for_state(phone, f"Averias/{name}", "1")
    assert (phone.state.get(CONNECTION), phone.state[TOPIC]) == (None, "0")
    assert "1" not in phone.payloads(CONNECTION)


def test_alarms_service_that_is_frozen_is_a_fault_and_clears_nothing(controller, phone):
    with controller.frozen("alarms"):
        jam(controller, 0)
        wait_for_state(phone, f"{SITE}/Mqtt/Mqtt/Alarmas", "1")
        assert phone.state[TOPIC] == "1"
    wait_for_state(phone, f"{SITE}/Mqtt/Mqtt/Alarmas", "0")
    wait_for_state(phone, TOPIC, "0")
