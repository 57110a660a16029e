import re
import shlex
from pathlib import Path

import pytest
import yaml

from tests.integration.harness.faces import put
from tests.integration.harness.local import twinrack
from tests.integration.harness.waiting import wait_for
from twinrack.services.simulator.tank import Tank

ROOT = Path(__file__).parents[2]


def good(controller, name):
    tag = controller.api.get(f"/tags/{name}").json()
    return tag["value"] if tag.get("quality") == "good" else None


def test_the_demo_controls_its_tank_and_is_loaded_only_once(start_controller):
    controller = start_controller("--demo", "--only", "io-core,logic,config-api")
    example = yaml.safe_load((ROOT / "examples/tank.yaml").read_text())
    assert {tag["name"] for tag in controller.api.get("/tags").json()} == {tag["name"] for tag in example["tags"]}

    wait_for(lambda: good(controller, "tank.pump_feedback"), True)
    level = good(controller, "tank.level")
    wait_for(lambda: (good(controller, "tank.level") or 0) > level)
    put(controller, "/tags/tank.setpoint/value", value=20)
    wait_for(lambda: [good(controller, name) for name in ("tank.pump", "tank.fills")], [False, 1])

    controller.api.put("/config", json={name: [] for name in example}).raise_for_status()
    controller.kill("config-api")
    wait_for(lambda: "kept the plant that this controller has" in controller.log(), timeout=40)
    assert controller.api.get("/tags").json() == []


def test_the_tutorial_works_to_the_letter(controller, tmp_path):
    blocks = re.findall(r"```(yaml|sh)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    plant = tmp_path / "plant.yaml"
    plant.touch()
    for language, text in blocks:
        if language == "yaml":
            plant.write_text(plant.read_text() + text)
        elif plant.read_text():
            for command in text.splitlines():
                done = twinrack(*shlex.split(command)[1:], env={"TWINRACK_STATE": str(controller.state)}, cwd=tmp_path)
                assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"

    # Nothing stands behind these terminals, so the tank is empty.
    assert controller.bench.bits(0)[0] == 1
    assert "tank.fill" in controller.api.put("/tags/tank.pump/value", json={"value": False}).json()["detail"]
    wait_for(lambda: controller.api.get("/programs/tank.watch").json()["state"], "running")
    assert "tank.low" in [alarm["name"] for alarm in controller.api.get("/alarms/active").json()]
    assert "tank.level" in (tmp_path / "tank.csv").read_text().splitlines()[0]
    controller.bench.pull(3)
    wait_for(lambda: controller.bench.bits(0)[0], 0)


@pytest.mark.parametrize(
    ("pump", "valve", "seconds", "between"), [(1, 0, 200, (100, 100)), (0, 0, 300, (0, 0)), (1, 1, 75, (27, 35))]
)
def test_the_tank_fills_runs_dry_and_cannot_keep_up_with_an_open_drain(pump, valve, seconds, between):
    tank = Tank(level=75)
    tank.advance(seconds, pump, valve)
    assert between[0] <= tank.level <= between[1]
