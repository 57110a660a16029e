from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import stays, wait_for
from tests.integration.logic.plant import FILL, LAMP, TAGS, reading, set_mode, state_of, write

ONLY = ("--only", "io-core,config-api,logic")
SHORT = {"TWINRACK_LOGIC_LEASE_MS": "1500", "TWINRACK_RETAIN_INTERVAL_MS": "200"}


def test_outputs_go_safe_beyond_the_lease_and_what_is_durable_outlives_a_power_cut(start_controller):
    controller = start_controller(*ONLY, env=SHORT)
    tags = [*TAGS, {"name": "seen", "memory": {"initial": 0, "retain": True}}]
    note = {"name": "note", "kind": "follow", "when": "flag", "on_value": 7, "off_value": 3, "output": "seen"}
    apply(controller, tags=tags, rules=[FILL, LAMP | {"when": "not switch"}, note])
    wait_for(lambda: controller.bench.bits(0)[:2], [1, 1])
    write(controller, "setpoint", 33).raise_for_status()
    write(controller, "flag", True).raise_for_status()
    wait_for(lambda: ("7.0",) in controller.sql("SELECT value FROM retained_values", root=True))
    controller.api.delete("/config/rules/note").raise_for_status()

    with controller.frozen("logic"):
        set_mode(controller, "lamp", "manual")
        wait_for(lambda: controller.bench.bits(0)[:2], [0, 1])
        assert (reading(controller, "setpoint"), state_of(controller, "fill")) == ((33, "stale"), "unknown")
        stays(lambda: controller.bench.bits(0)[:2], [0, 1], seconds=0.3)
    wait_for(lambda: controller.bench.bits(0)[:2], [1, 1])

    controller.stop()
    controller.start(*ONLY, env=SHORT)
    assert wait_for(lambda: (now := reading(controller, "setpoint"))[1] == "good" and now) == (33, "good")
    assert reading(controller, "flag") == (False, "good")
    wait_for(lambda: (controller.bench.bits(0)[:2], state_of(controller, "lamp")), ([1, 0], "manual"))
    assert "Traceback" not in controller.log()
