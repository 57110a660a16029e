"""What the historian records, and what its outages leave behind."""

import signal
import time
from contextlib import closing

import pymysql
import pytest

from tests.integration.harness.faces import put
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for
from tests.integration.history.logbook import seconds_of

LEVEL = "3/input_registers/0"
FLOW = "3/input_registers/1"


def test_values_keep_their_type_and_source_time_in_rest_and_sql(controller, logbook):
    typed = {
        "run": ({"point": "0/coils/0"}, True, (1, "true")),
        "offset": ({"point": "2/holding_registers/0", "type": "int16"}, -7, (-7, "-7")),
        "speed": ({"type": "float32", "memory": {}}, 2.0, (2, "2.0")),
        "total": ({"type": "uint64", "memory": {}}, 2**64 - 1, (2.0**64, str(2**64 - 1))),
        "recipe": ({"type": "string", "length": 20, "memory": {}}, 'ñ "5"\\😀', (None, 'ñ "5"\\😀')),
        "pair": ({"type": "int16", "count": 2, "memory": {}}, [1, -2], (None, "[1,-2]")),
    }
    logbook.define(**{name: fields for name, (fields, *_) in typed.items()})
    for name, (_, value, in_sql) in typed.items():
        wait_for(lambda name=name: any(one is not None for one in logbook.values(name)))
        put(controller, f"/tags/{name}/value", value=value)
        logbook.wait_for_last(name, value)
        last = logbook.samples(name)[-1]
        assert (type(last["value"]), last["quality"]) == (type(value), "good")
        newest = "SELECT value, text FROM history WHERE tag = %s AND quality = 'good' ORDER BY timestamp DESC LIMIT 1"
        assert controller.sql(newest, name) == [in_sql]

    def has_source_time():
        put(controller, "/tags/offset/value", value=(value := logbook.changes("offset")[-1] - 1))
        logbook.wait_for_last("offset", value)
        live = controller.api.get("/tags/offset").json()
        return seconds_of(logbook.samples("offset")[-1]) == pytest.approx(seconds_of(live), abs=2e-6)

    wait_for(has_source_time)


def test_a_deadband_a_period_a_pulled_card_and_a_new_name(controller, logbook):
    logbook.define(
        level={"point": LEVEL, "history": {"deadband": 10}},
        exact=LEVEL,
        flow={"point": FLOW, "history": {"period_ms": 100}},
    )
    logbook.record("exact", 0, 10, 50, 45, 30)
    assert logbook.changes("level") == [0, 50, 30]
    wait_for(lambda: logbook.values("flow").count(0) > 5)

    controller.pull(3)
    logbook.wait_for_last("flow", None)
    assert logbook.samples("exact")[-1]["quality"] == "bad"
    controller.plug(3, "8EA", power_up_ms=0)
    logbook.record("exact", 0)

    logbook.tags["renamed"] = logbook.tags.pop("exact")
    logbook.apply()
    logbook.record("renamed", 8)
    assert logbook.changes("renamed") == [0, 10, 50, 45, 30, 0, 8]
    assert controller.sql("SELECT MAX(value) FROM history WHERE tag = 'renamed'") == [(50,)]
    assert controller.api.get("/history/exact").status_code == 404

    apply(controller, tags=[])
    apply(controller, tags=[{"name": "renamed", "point": LEVEL}])
    assert logbook.samples("renamed") == []


def test_an_outage_of_the_historian_is_a_gap_while_it_lasts_and_afterwards(controller, logbook):
    logbook.define(level=LEVEL)
    logbook.record("level", 5)

    def assert_gap(down, back):
        logbook.wait_for_last("level", 5)
        within = {"from": down + 0.5, "to": back}
        assert logbook.values("level", **within) == [None]
        assert logbook.get("/level/intervals", **within).json()["intervals"][0]["mean"] is None

    with controller.killed("historian"):
        down = time.time()
        logbook.wait_for_last("level", None)
        gap, back = logbook.samples("level")[-1], time.time()
        assert logbook.get(".csv").text.endswith(",\r\n")
    assert_gap(down, back)
    assert gap in logbook.samples("level")
    assert controller.sql("SELECT 1 FROM history WHERE tag = 'level' AND quality = 'stale'")

    with controller.frozen("historian"):
        down = time.time()
        logbook.wait_for_last("level", None)
        back = time.time()
    assert_gap(down, back)


def test_samples_in_hand_outlive_the_database_and_a_stop(controller, logbook):
    logbook.define(level=LEVEL)
    logbook.record("level", 0)
    logbook.apply(batch_ms=60_000)

    def hold(value):
        """One that is written at once comes before the settings do."""
        controller.bench.set_input(3, 0, value)
        wait_for(lambda: logbook.figures().get("samples_waiting") or value in logbook.values("level"))
        return value not in logbook.values("level")

    held = next(value for value in range(1, 50) if hold(value))
    controller.kill("mariadb")
    controller.wait_until_healthy(60)
    wait_for(lambda: logbook.figures()["samples_waiting"] >= 3)
    controller.kill("historian", signal.SIGTERM)
    assert logbook.changes("level") == list(range(held + 1))
    values = logbook.values("level")
    assert values[values.index(held) :][:4] == [held, None, held, None]


def test_the_integrator_cannot_change_history_or_hold_it_up(controller, logbook):
    logbook.define(level=LEVEL)
    logbook.record("level", 1)
    for statement in ("DELETE FROM history_data", "UPDATE history_summaries SET count = 0"):
        with pytest.raises(pymysql.OperationalError, match="denied"):
            controller.sql(statement)
    with closing(controller.connect_sql(autocommit=False)) as careless:
        assert careless.cursor().execute("SELECT * FROM history WHERE tag = 'level'")
        logbook.record("level", 2, 3)
