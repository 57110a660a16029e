from contextlib import closing

from benchmarks.chaos.record import RACK
from benchmarks.chaos.trial import Trial
from benchmarks.chaos.verdict import violations
from tests.integration.harness.modbus_device import ModbusDevice, build


def test_a_short_run_of_random_faults_breaks_no_promise(start_controller, tmp_path):
    controller = start_controller("--rack", ",".join(RACK))
    with closing(ModbusDevice(build(tmp_path))) as device:
        trial = Trial(controller, device, seed=3)
        with trial.running():
            for _ in range(8):
                trial.strike()
    assert len(trial.record.changes) > 50
    assert trial.record.logic_changes
    assert violations(trial.record) == []
    assert "Traceback" not in controller.log()
