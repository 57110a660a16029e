import time

from tests.integration.harness.waiting import stays, wait_for
from tests.integration.mqtt.clients import COIL, REGISTER, data, errors, publish, retained, run, wait_for_state

BAD_WRITES = [
    ("/plc/write", b"1", "names no point"),
    ("/plc/write/module_0/relays/0", b"1", "names no point"),
    ("/plc/write/module_0/coils/0/set", b"1", "names no point"),
    ("/plc/write/module_0/coils/-1", b"1", "names no point"),
    ("/plc/write/module_5/coils/0", b"1", "slot 5 is empty"),
    ("/plc/write/module_99/coils/0", b"1", "no module 99"),
    ("/plc/write/module_0/coils/8", b"1", "coils are 0 to 7"),
    ("/plc/write/module_1/coils/0", b"1", "has no coils"),
    ("/plc/write/module_1/discrete_inputs/0", b"1", "is an input"),
    *((REGISTER, payload, "0 to 65535") for payload in (b"abc", b"-1", b"65536", b"12.5", b"\xff\xfe", b"", b"on")),
]


def test_write_moves_the_output_and_its_read_back_is_retained(controller, broker):
    publish(broker, REGISTER, " 20000.0 ")
    publish(broker, COIL, "ON")
    wait_for(lambda: [retained(broker, data(topic)) for topic in (REGISTER, COIL)], ["20000", "1"])
    assert (controller.bench.halfs(2)[3], controller.bench.bits(0)[0]) == (20000, 1)


def test_each_bad_write_is_reported_changes_nothing_and_the_next_good_one_works(controller, broker, subscriber):
    started = time.monotonic()
    for number, (topic, payload, words) in enumerate(BAD_WRITES, 1):
        publish(broker, topic, payload)
        wait_for(lambda: len(errors(subscriber)), number)
        report = errors(subscriber)[-1]
        assert words in report.pop("reason")
        assert report == {"topic": topic, "payload": payload.decode(errors="backslashreplace"), "outcome": "refused"}
        subscriber.publish(REGISTER, number)
        wait_for_state(subscriber, data(REGISTER), str(number))
    assert [change["value"] for change in controller.bench.changes(2, started)] == list(range(1, len(BAD_WRITES) + 1))
    assert not controller.bench.changes(0, started)
    assert "/plc/errors" not in controller.mqtt().state


def test_hidden_point_cannot_be_written(controller, subscriber):
    controller.sql("UPDATE visibility_config SET visibility = 'hidden' WHERE module = 0 AND address = 0")
    wait_for_state(subscriber, data(COIL), None)
    subscriber.publish(COIL, "1")
    assert "hidden" in wait_for(lambda: errors(subscriber))[0]["reason"]
    assert not any(controller.bench.bits(0))


def test_oversized_payload_and_topic_are_refused_and_cut_short(controller, broker, subscriber):
    run("mosquitto_pub", broker, "-t", REGISTER, "-s", stdin=b"1" + b" " * 1_000_000)
    publish(broker, REGISTER, "1" + " " * 60_000)
    publish(broker, "/plc/write/" + "x" * 60_000, "1")
    wait_for(lambda: len(errors(subscriber)), 2)
    assert all(len(payload) < 1000 for payload in subscriber.payloads("/plc/errors"))
    assert not any(controller.bench.halfs(2))


def test_one_then_zero_makes_a_pulse_and_every_edge_is_published(controller, subscriber):
    started = time.monotonic()
    for value in "101010":
        subscriber.publish(COIL, value)
    wait_for(lambda: subscriber.payloads(data(COIL)), list("101010"))
    assert [change["value"] for change in controller.bench.changes(0, started)] == [1, 0, 1, 0, 1, 0]


def test_writes_to_different_points_and_cards_keep_their_order(controller, subscriber):
    started = time.monotonic()
    writes = [(0, 0, value) for value in (1, 0, 1, 0, 1, 0)] + [(0, 1, 1), (0, 1, 0), (4, 0, 1)]
    for slot, address, value in writes:
        subscriber.publish(f"/plc/write/module_{slot}/coils/{address}", value)
    wait_for_state(subscriber, "/plc/data/module_4/coils/0", "1")
    changes = sorted(
        (c["at"], slot, c["address"], c["value"]) for slot in (0, 4) for c in controller.bench.changes(slot, started)
    )
    assert [change[1:] for change in changes] == writes


def test_under_a_flood_the_newest_wins_and_every_dropped_write_is_accounted_for(controller, subscriber):
    started, count = time.monotonic(), 600
    for value in range(1, count + 1):
        subscriber.publish(REGISTER, value)
    wait_for_state(subscriber, data(REGISTER), str(count))
    reached = [change["value"] for change in controller.bench.changes(2, started)]
    assert reached == sorted(reached)
    wait_for(lambda: sum(1 + report.get("left_out", 0) for report in errors(subscriber)), count - len(reached))
    assert not {int(report["payload"]) for report in errors(subscriber)} & set(reached)


def test_flood_of_bad_writes_fills_neither_log_nor_events_nor_the_errors_topic(controller, subscriber):
    events, log = controller.sql("SELECT COUNT(*) FROM events")[0][0], len(controller.log())
    for _ in range(3000):
        subscriber.publish(REGISTER, "abc")
    wait_for(lambda: sum(1 + report.get("left_out", 0) for report in errors(subscriber)), 3000)
    assert len(errors(subscriber)) < 1500
    assert controller.sql("SELECT COUNT(*) FROM events")[0][0] - events < 10
    assert len(controller.log()) - log < 2000


def test_writes_for_a_pulled_card_are_refused_and_none_runs_later(controller, subscriber):
    controller.pull(0)
    wait_for_state(subscriber, "/plc/modules_config/module_0/connected", "0")
    for _ in range(5):
        subscriber.publish(COIL, "1")
    wait_for(lambda: sum(1 + report.get("left_out", 0) for report in errors(subscriber)), 5)
    controller.plug(0, "8SD")
    wait_for_state(subscriber, data(COIL), "0")
    stays(lambda: any(controller.bench.bits(0)), False, seconds=0.3)
