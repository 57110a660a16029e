import signal

import psutil

from tests.integration.harness.waiting import stays, wait_for
from tests.integration.mqtt.clients import (
    COIL,
    REGISTER,
    data,
    errors,
    publish,
    retained,
    wait_for_state,
    write_until_taken,
)

STATUS = "/plc/status"


def test_stale_rack_leaves_nothing_but_offline_and_comes_back_whole(controller, subscriber):
    wait_for(lambda: len(subscriber.topics("/plc/data/")), 66)
    whole = dict(subscriber.state)
    with controller.frozen("io-core"):
        wait_for(lambda: subscriber.state, {STATUS: "offline"})
    wait_for_state(subscriber, STATUS, "online")
    assert subscriber.state == whole


def test_graceful_stop_clears_the_state_and_leaves_no_process(controller, subscriber):
    children = psutil.Process(controller.pid("mqtt-bridge")).children()
    controller.kill("mqtt-bridge", signal.SIGTERM)
    with controller.frozen("mqtt-bridge"):
        wait_for(lambda: subscriber.state, {STATUS: "offline"})
    assert not any(child.is_running() for child in children)
    wait_for_state(subscriber, STATUS, "online", timeout=30)


def test_new_bridge_clears_leftovers_and_carries_out_no_retained_write(controller, broker, subscriber):
    try:
        publish(broker, COIL, "1", "-r")
        wait_for_state(subscriber, data(COIL), "1")
        publish(broker, COIL, "0")
        wait_for_state(subscriber, data(COIL), "0")
        with controller.killed("mqtt-bridge"):
            wait_for_state(subscriber, STATUS, "offline")
            controller.plug(4, "8EA")
        wait_for_state(subscriber, STATUS, "online", timeout=30)
        assert {topic.split("/")[4] for topic in subscriber.topics("/plc/data/module_4/")} == {"input_registers"}
        assert "retained" in wait_for(lambda: errors(subscriber))[0]["reason"]
        stays(lambda: any(controller.bench.bits(0)), False, seconds=0.3)
    finally:
        publish(broker, COIL, "", "-r")


def test_restarted_broker_gets_everything_again_and_takes_writes(controller, broker, subscriber):
    count = "SELECT COUNT(*) FROM events WHERE kind = %s"
    lost, back = (controller.sql(count, kind)[0][0] for kind in ("broker_lost", "broker_back"))
    with controller.killed("mosquitto"):
        wait_for(lambda: controller.sql(count, "broker_lost"), [(lost + 1,)])
        controller.bench.set_input(3, 0, 42)
        stays(lambda: controller.sql(count, "broker_lost"), [(lost + 1,)], seconds=0.5)
    wait_for(lambda: retained(broker, STATUS), "online")
    assert retained(broker, "/plc/data/module_3/input_registers/0") == "42"
    assert len(controller.mqtt().topics("/plc/data/")) == 66
    publish(broker, REGISTER, "7")
    wait_for(lambda: controller.bench.halfs(2)[3], 7)
    wait_for(lambda: controller.sql(count, "broker_back"), [(back + 1,)])


def test_write_that_waited_for_a_frozen_bridge_is_dropped_and_reported(controller, subscriber):
    with controller.frozen("mqtt-bridge"):
        subscriber.publish(COIL, "1")
        stays(lambda: any(controller.bench.bits(0)), False, seconds=0.7)
    assert "stalled" in wait_for(lambda: errors(subscriber))[0]["reason"]
    write_until_taken(subscriber, REGISTER, "7")
    assert not any(controller.bench.bits(0))


def test_frozen_broker_is_a_reported_problem_and_the_write_that_waited_in_it_is_dropped(controller, subscriber):
    problem = "SELECT problem FROM heartbeats WHERE service = 'mqtt-bridge'"
    with controller.frozen("mosquitto"):
        subscriber.publish(COIL, "1")
        assert "MQTT broker" in wait_for(lambda: controller.sql(problem, root=True)[0][0])
    wait_for(lambda: controller.sql(problem, root=True), [(None,)])
    write_until_taken(subscriber, REGISTER, "7")
    assert not any(controller.bench.bits(0))


def test_frozen_bridge_gets_its_will_published_and_replays_nothing(controller, subscriber):
    with controller.frozen("mqtt-bridge"):
        subscriber.publish(COIL, "1")
        wait_for_state(subscriber, STATUS, "offline")
    wait_for_state(subscriber, STATUS, "online")
    subscriber.publish(REGISTER, "7")
    wait_for_state(subscriber, data(REGISTER), "7")
    assert not any(controller.bench.bits(0))
