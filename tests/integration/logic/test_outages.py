import time

from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import stays, wait_for
from tests.integration.logic.plant import FILL, LAMP, TAGS, reading, set_mode, state_of, write
from tests.integration.programs.programming import Programs, step_of

ONLY = ("--only", "io-core,config-api,logic")
SHORT = {"TWINRACK_LOGIC_LEASE_MS": "1500", "TWINRACK_RETAIN_INTERVAL_MS": "200"}


def test_outputs_go_safe_beyond_the_lease_and_what_is_durable_outlives_a_power_cut(start_controller):
    controller = start_controller(*ONLY, env=SHORT)
    programs = Programs(controller)
    tags = [*TAGS, {"name": "seen", "memory": {"initial": 0, "retain": True}}, {"name": "fan", "point": "0/coils/2"}]
    note = {"name": "note", "kind": "follow", "when": "flag", "on_value": 7, "off_value": 3, "output": "seen"}
    apply(controller, tags=tags, rules=[FILL, LAMP | {"when": "not switch"}, note])
    # It is nearly always within a step, and so is when the service freezes.
    programs.save("p", "import time\n" + step_of("time.sleep(0.04)", 'tags["fan"] = not tags["switch"]'))
    wait_for(programs.outputs, [1, 1, 1])
    write(controller, "setpoint", 33).raise_for_status()
    write(controller, "flag", True).raise_for_status()
    wait_for(lambda: ("7.0",) in controller.sql("SELECT value FROM retained_values", root=True))
    controller.api.delete("/config/rules/note").raise_for_status()

    with controller.frozen("logic"):
        set_mode(controller, "lamp", "manual")
        wait_for(programs.outputs, [0, 1, 0])
        assert (reading(controller, "setpoint"), state_of(controller, "fill")) == ((33, "stale"), "unknown")
        assert programs.wait("p", "unknown")["figures"] is None
        controller.bench.set_input(1, 0, 1)
        stays(programs.outputs, [0, 1, 0], seconds=0.3)
        thawed = time.monotonic()
    programs.wait("p", "running")
    wait_for(programs.outputs, [1, 1, 0])
    assert [change["address"] for change in controller.bench.changes(0, thawed)] == [0]
    controller.bench.set_input(1, 0, 0)
    wait_for(programs.outputs, [1, 1, 1])

    controller.stop()
    controller.start(*ONLY, env=SHORT)
    assert wait_for(lambda: (now := reading(controller, "setpoint"))[1] == "good" and now) == (33, "good")
    assert reading(controller, "flag") == (False, "good")
    wait_for(lambda: (programs.outputs(), state_of(controller, "lamp")), ([1, 0, 1], "manual"))
    assert "Traceback" not in controller.log()
