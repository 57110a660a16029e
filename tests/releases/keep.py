"""`python -m tests.releases.keep`: keeps what this version stores, so that every later one is tested against it.

The passwords and keys in the backup are those of a controller that lived for a minute, on loopback.
"""

import json
import tempfile
from pathlib import Path

import yaml

from tests.integration.harness.faces import put
from tests.integration.harness.local import LocalController, twinrack
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for
from twinrack import __version__

HERE = Path(__file__).parent
USER = {"username": "ana", "password": "a long enough password ñ"}
EXAMPLE = yaml.safe_load((HERE.parents[1] / "examples/tank.yaml").read_text())
# Nothing is reached: the serial port does not exist, the notification is only escalated to, and port 1 is shut.
PLANT = EXAMPLE | {
    "site": {"time_zone": "Europe/Madrid", "area": "Water", "fault_server": True},
    "history": {"keep_days": 36_500},
    "card_types": [{"name": "2SD", "id_type": 42, "bits": {"readwrite": [0, 1]}, "safe_bits_at": 2}],
    "cards": [{"slot": 4, "card": "32SD", "watchdog_ms": 8000, "points": [{"point": "coils/3", "safe_value": 1}]}],
    "devices": [
        {"name": "meter", "protocol": "modbus-rtu", "serial_port": "/dev/no-such-port"},
        {"name": "press", "protocol": "slmp", "host": "127.0.0.1", "port": 1},
        {"name": "web", "protocol": "http", "url": "http://127.0.0.1:1/", "auth": "bearer", "token_secret": "web"},
    ],
    "tags": [
        *EXAMPLE["tags"],
        {"name": "meter.power", "device": "meter", "address": "40001", "type": "float32", "unit": "m³"},
        {"name": "press.target", "device": "press", "address": "D100", "type": "int32", "writable": True},
        {"name": "web.wind", "device": "web", "address": "wind.speed"},
        *({"name": f"spare.coil{n}", "point": f"4/coils/{n}"} for n in range(2)),
        {"name": "spare.speed", "point": "2/holding_registers/1"},
    ],
    "rules": [
        *EXAMPLE["rules"],
        {"name": "lamp", "kind": "follow", "when": "tank.level > 80", "output": "spare.coil0"},
        {"name": "week", "kind": "schedule", "times": ["mon-fri 07:00-18:00"], "output": "spare.coil1"},
        {"name": "loop", "kind": "pid", "input": "tank.level", "setpoint": 50, "gain": 2, "output": "spare.speed"},
    ],
    "notifications": [{"name": "night", "url": "json://127.0.0.1:1/", "only_escalations": True}],
    "fault_catalogue": [{"name": "Water/Main/Other/Inlet/Pump/Trip", "message": "Motor tripped", "priority": 1}],
    "receivers": [{"name": "phone-1", "technician": "Night shift"}],
}


def answers(controller):
    """What must read the same in every later version, which may add to it."""
    paths = ["/config", "/users", "/secrets", "/programs/tank.watch/versions"]
    found = {path: controller.api.get(path).raise_for_status().json() for path in paths}
    found["setpoint"] = controller.api.get("/tags/tank.setpoint").json()["value"]
    found["routes"] = {path: dict.fromkeys(methods, True) for path, methods in _openapi(controller)["paths"].items()}
    tables = {
        "history": "SELECT timestamp, value FROM history WHERE tag = 'tank.setpoint' AND value ORDER BY timestamp",
        "journal": "SELECT name, since, acknowledged_by FROM alarm_journal WHERE name = 'tank.low' ORDER BY id",
        "events": "SELECT id, timestamp, kind, message FROM events WHERE kind = 'config_changed' ORDER BY id",
    }
    return json.loads(json.dumps(found | {name: controller.sql(sql) for name, sql in tables.items()}, default=str))


def _openapi(controller):
    return controller.api.get(controller.endpoints["api"] + "/openapi.json").raise_for_status().json()


def keep(controller, folder):
    api = controller.api
    api.put("/secrets/web", json={"value": "pässword"}).raise_for_status()
    api.post("/users", json=USER | {"role": "operator"}).raise_for_status()
    apply(controller, **PLANT)
    wait_for(lambda: api.post("/alarms/tank.low/ack").is_success)
    wait_for(lambda: len(answers(controller)["history"]), 1)
    put(controller, "/tags/tank.setpoint/value", value=42.5)
    wait_for(lambda: len(answers(controller)["history"]), 2)
    folder.mkdir(exist_ok=True)
    (folder / "plant.yaml").write_bytes(api.get("/config?format=yaml").content)
    (folder / "answers.json").write_text(json.dumps(answers(controller), ensure_ascii=False) + "\n")
    (folder / "backup.zip").unlink(missing_ok=True)
    twinrack("backup", folder / "backup.zip", "--state", controller.state).check_returncode()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        running = LocalController(Path(scratch, "state"))
        try:
            keep(running.start(), HERE / __version__)
        finally:
            running.stop()
