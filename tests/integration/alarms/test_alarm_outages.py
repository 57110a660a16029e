import json

from tests.integration.alarms.panel import DOOR, HIGH, Panel
from tests.integration.harness.waiting import wait_for
from tests.integration.harness.web_server import serving_web

ONLY = ("--only", "io-core,alarms,config-api")


def test_a_frozen_service_shows_no_list_and_carries_out_no_acknowledgement_later(panel):
    panel.define(DOOR)
    panel.bench.set_input(1, 0, 1)
    panel.wait_for("door.open")
    with panel.controller.frozen("alarms"):
        assert panel.post("door.open", "ack", 503)["outcome"] == "refused"
        assert panel.listed("door.open") == "unknown"
    panel.define(DOOR)
    panel.wait_for("door.open", active=True, acknowledged_by=None)


def test_nothing_is_lost_or_doubled_by_a_kill_a_loss_of_the_database_or_a_reboot(start_controller):
    controller = start_controller(*ONLY)
    panel = Panel(controller)
    with serving_web() as web:
        web.serve(status=500)
        shift = {"name": "shift", "url": f"json://127.0.0.1:{web.server_port}", "up_to_priority": 1}
        blind = {"name": "door.blind", "tag": "door", "when": "bad_quality"}
        panel.define(HIGH, DOOR, notifications=[shift | {"zones": ["General"]}])
        panel.bench.set_input(3, 0, 950)
        high = panel.wait_for("tank.high")
        panel.post("tank.high", "ack")

        with controller.killed("alarms"):
            for value in (1, 0):
                panel.bench.set_input(1, 0, value)
                wait_for(lambda: panel.api.get("/tags/door").json()["value"], bool(value))
        panel.wait_for("door.open", active=False, raises=1)
        panel.wait_for("tank.high", id=high["id"], active=True, raises=1, acknowledged_by="admin")

        panel.define(HIGH, DOOR, blind)
        with controller.killed("mariadb"):
            wait_for(lambda: panel.listed("tank.high"), "unknown")
            assert panel.post("door.open", "ack", 503)["outcome"] == "refused"
        panel.wait_for("door.blind", active=False)
        panel.wait_for("tank.high", id=high["id"], active=True, raises=1)
        panel.post("pump.none", "shelve", 404, seconds=600)
        panel.post("door.open", "shelve", 204, seconds=600)

        controller.stop()
        web.serve({})
        web.seen.clear()
        settings = {"TWINRACK_TRUST_CLOCK": "false", "TWINRACK_DISK_FREE_MB": "1000000000"}
        panel = Panel(controller.start(*ONLY, "--rack", "8SD,8ED,-,8EA,32SD", env=settings))
        assert json.loads(wait_for(lambda: web.seen)[0][2])["title"] == "Alarm: Tank full"
    panel.wait_for("twinrack.card_lost.2", active=True)
    assert [one["name"] for one in panel.api.get("/alarms/shelved").json()] == ["door.open"]
    assert len(panel.journal(name="tank.high")) == 1
    # These three depend on the machine's speed and its time server.
    by_chance = {"twinrack.service_down.database", "twinrack.scan_overruns", "twinrack.clock_not_set"}
    built_in = {one["name"] for one in panel.journal(origin="built_in")}
    assert built_in - by_chance == {"twinrack.card_lost.2", "twinrack.disk_full"}
    assert "Traceback" not in controller.log()
