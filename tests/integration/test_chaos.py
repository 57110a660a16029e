from benchmarks.chaos.record import RACK
from benchmarks.chaos.trial import Trial
from benchmarks.chaos.verdict import violations


def test_a_short_run_of_random_faults_breaks_no_promise(start_controller):
    controller = start_controller("--rack", ",".join(RACK))
    record = Trial(controller, seed=3).run(faults=12)
    assert len(record.changes) > 50
    assert violations(record) == []
    assert "Traceback" not in controller.log()
