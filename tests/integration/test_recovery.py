"""While a process is lost the others say so, and when it is back everything works again."""

import os
import re
import signal
import subprocess
import time
from collections import Counter

import psutil
import pytest

from tests.integration.harness.clock import FakeClock
from tests.integration.harness.faces import (
    STALE_OR_ABSENT,
    by_modbus,
    by_mqtt,
    by_rest,
    by_sql,
    everywhere,
    put,
)
from tests.integration.harness.waiting import stays, wait_for

POINT = (3, "input_registers", 0)
PROCESSES = ["io-core", "modbus-server", "mqtt-bridge", "config-api", "field-gateway", "mariadb", "mosquitto"]
ONLY = ("--only", "io-core,modbus-server,config-api")


def everything_works(controller, subscriber, value):
    controller.wait_until_healthy()
    controller.bench.set_input(3, 0, value)
    wait_for(lambda: everywhere(controller, subscriber, *POINT), [value] * 4)
    wait_for(lambda: controller.modbus.write(2, "holding_registers", 0, value), None)
    wait_for(lambda: controller.api.put("/modules/2/holding_registers/1", json={"value": value}).is_success)
    controller.sql("UPDATE rtmirror SET required_value = %s WHERE module = 2 AND address = 2", value)

    def written_by_mqtt():
        subscriber.publish("/plc/write/module_2/holding_registers/3", str(value))
        return controller.bench.halfs(2)[:4]

    wait_for(written_by_mqtt, [value] * 4)


def losses(controller, since):
    """How often each service has logged the loss of the twin."""
    return Counter(re.findall(r"(\S+) lost the twin", controller.log()[since:]))


def source_is_stale_everywhere(controller, subscriber, name):
    wait_for(lambda: controller.modbus.read(*POINT), STALE_OR_ABSENT)
    wait_for(lambda: controller.api.get("/modules/3/input_registers/0").json()["quality"], "stale")
    wait_for(lambda: (subscriber.state["/plc/status"], subscriber.topics("/plc/data/")), ("offline", set()))
    assert controller.modbus.write(0, "coils", 0, 1) == STALE_OR_ABSENT
    assert controller.api.put("/modules/0/coils/0", json={"value": 1}).json()["outcome"] == "refused"
    if name == "io-core":
        wait_for(lambda: controller.sql("SELECT DISTINCT quality FROM live_points"), [("stale",)])


@pytest.mark.parametrize("harm", ["killed", "frozen"])
@pytest.mark.parametrize("name", PROCESSES)
def test_the_others_tell_the_truth_and_all_recovers(controller, name, harm):
    subscriber = controller.mqtt()
    everything_works(controller, subscriber, 11)
    logged, since = len(controller.log()), time.monotonic()

    with getattr(controller, harm)(name):
        if name != "config-api":
            blamed = {"mariadb": "twin", "mosquitto": "mqtt-bridge"}.get(name, name)
            wait_for(lambda: controller.health()["services"][blamed] != "ok")
            assert controller.health()["status"] == "degraded"
        controller.bench.set_input(3, 0, 12)
        if name in ("io-core", "mariadb"):
            source_is_stale_everywhere(controller, subscriber, name)
        else:
            for lost, read in ((None, by_sql), ("config-api", by_rest), ("modbus-server", by_modbus)):
                if name != lost:
                    wait_for(lambda read=read: read(controller, *POINT), 12)
            if name != "mosquitto":
                wait_for(lambda: by_mqtt(subscriber, *POINT), None if name == "mqtt-bridge" else 12)
        if name == "mariadb":
            wait_for(lambda: len(losses(controller, logged)), len(controller.health()["services"]) - 1)

    everything_works(controller, subscriber, 13)
    assert controller.bench.changes(0, since) == []
    assert set(losses(controller, logged).values()) <= {1}


def test_the_wall_clock_jumping_an_hour_either_way_changes_nothing(start_controller, tmp_path):
    clock = FakeClock(tmp_path)
    controller = start_controller(env=clock.environment)
    subscriber, epochs = controller.mqtt(), controller.epochs()
    put(controller, "/modules/0/coils/0", value=1)
    put(controller, "/modules/0/watchdog", timeout_ms=2500)
    since = time.monotonic()
    for value, seconds in enumerate((3600, 0, -3600), 1):
        clock.shift(seconds)
        ahead = "SELECT ROUND((UNIX_TIMESTAMP() - %s) / 3600) * 3600"
        wait_for(lambda ahead=ahead: controller.sql(ahead, time.time()), [(seconds,)])
        stays(lambda: by_rest(controller, 0, "coils", 0), 1, seconds=1.5)
        everything_works(controller, subscriber, value)
        (stamp,), *_ = controller.sql("SELECT UNIX_TIMESTAMP(timestamp) FROM rtmirror WHERE module = 3 AND address = 0")
        assert float(stamp) == pytest.approx(time.time() + seconds, abs=60)
    assert controller.bench.changes(0, since) == []
    assert controller.epochs() == epochs


def test_every_acknowledged_setting_outlives_a_power_cut(start_controller):
    controller = start_controller(*ONLY)
    user = {"username": "ana", "password": "a long enough password"}
    controller.api.post("/users", json=user | {"role": "viewer"}).raise_for_status()
    put(controller, "/modules/2/holding_registers/1/safe-value", value=99)
    put(controller, "/modules/2/watchdog", timeout_ms=8000)
    controller.sql("UPDATE visibility_config SET visibility = 'hidden' WHERE module = 1")
    controller.api.patch("/modules/3/visibility", json={"refresh_rate": 250}).raise_for_status()

    everyone = [psutil.Process(controller.process.pid), *psutil.Process(controller.process.pid).children(True)]
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for process in everyone:
            os.kill(process.pid, number)
    controller.process.wait()
    wait_for(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in everyone))
    controller.stop()
    controller.start(*ONLY)

    assert controller.api.post("/login", json=user).is_success
    card = controller.bench.slot(2)
    assert (card["safe_halfs"][1], card["watchdog_ms"]) == (99, 8000)
    assert controller.modbus.read(1, "discrete_inputs", 0) == 0x02
    assert controller.api.get("/modules/3/input_registers/7").json()["refresh_rate"] == 250


@pytest.fixture
def small_disk(tmp_path):
    """A file system of its own, seen through the process that holds it. It needs no privilege."""
    folder = tmp_path / "disk"
    folder.mkdir()
    script = 'mount -t tmpfs -o size=120m tmpfs "$0" && echo mounted && exec cat'
    isolate = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    with subprocess.Popen(
        [*isolate, "sh", "-c", script, folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as holder:
        assert holder.stdout.readline() == "mounted\n"
        yield holder.pid, folder


def test_a_full_disk_stops_no_input_or_output(start_controller, small_disk):
    holder, folder = small_disk
    enter = [
        "nsenter",
        f"--target={holder}",
        "--mount",
        *(["--user", "--preserve-credentials"] if os.geteuid() else []),
    ]
    controller = start_controller(state=folder / "state", inside=(enter, f"/proc/{holder}/root"))
    subscriber, api = controller.mqtt(), controller.api
    filler = controller.files.with_name("filler")
    with pytest.raises(OSError, match="No space"), filler.open("wb", buffering=0) as file:  # noqa: PT012
        while True:
            file.write(bytes(4096))

    # Fill the room that the event table already has, too.
    with pytest.raises(Exception, match=r"is full|No space"):  # noqa: PT012
        for _ in range(10_000):
            controller.sql("CALL log_event(UTC_TIMESTAMP(), 'info', 'filler', NULL, REPEAT('x', 500), NULL)", root=True)
    controller.bench.plug(5, "8SD")
    wait_for(lambda: controller.modbus.write(5, "coils", 0, 1), None)
    everything_works(controller, subscriber, 21)
    answer = api.put("/modules/0/watchdog", json={"timeout_ms": 9000})
    wait_for(lambda: controller.bench.slot(0)["watchdog_ms"], 9000 if answer.is_success else 5000)
    assert answer.is_success or (answer.status_code, "full" in answer.text) == (503, True)

    filler.unlink()
    assert put(controller, "/modules/0/watchdog", timeout_ms=9500)["programmed"]
    wait_for(lambda: controller.sql("SELECT 1 FROM events WHERE module = 5 AND kind = 'card_connected'"))
