"""A PLC and a web API through the whole stack."""

from datetime import UTC, datetime

from tests.integration.harness.plant import apply
from tests.integration.harness.plc import serving_plc
from tests.integration.harness.waiting import wait_for
from tests.integration.harness.web_server import serving_web


def shown(controller, *names):
    views = [controller.api.get(f"/tags/{name}").json() for name in names]
    return [view.get("value") if view.get("quality") == "good" else view.get("quality") for view in views]


def test_a_plc_is_read_written_and_stale_once_it_is_gone(controller):
    with serving_plc() as plc:
        plc.set("D100", [0x5678, 0x1234])
        place = {"host": "127.0.0.1", "port": plc.ports["tcp", "3e"]}
        apply(
            controller,
            devices=[{"name": "press", "module": 17, "protocol": "slmp", "poll_ms": 100, **place}],
            tags=[
                {"name": "target", "device": "press", "address": "D100", "type": "int32", "writable": True},
                {"name": "clamp", "device": "press", "address": "Y17", "writable": True},
                {"name": "wrong", "device": "press", "address": "D9000"},
            ],
        )
        wait_for(lambda: shown(controller, "target", "clamp", "wrong"), [0x12345678, False, "bad"])
        for name, value in (("target", -2), ("clamp", True)):
            assert controller.api.put(f"/tags/{name}/value", json={"value": value}).is_success
        assert plc.get("D100", 2) + plc.get("Y0") == [0xFFFE, 0xFFFF, 0x8000]
    wait_for(lambda: shown(controller, "target", "clamp"), ["stale"] * 2)


def test_a_web_api_is_read_with_its_secret_and_its_own_time(controller):
    moment = datetime(2024, 1, 1, tzinfo=UTC)
    with serving_web() as web:
        web.serve({"wind": "3.5", "at": moment.isoformat()})
        assert controller.api.put("/secrets/weather", json={"value": "hunter2"}).is_success
        fields = {"url": web.url, "timestamp": "at", "auth": "bearer", "token_secret": "weather"}
        apply(
            controller,
            devices=[{"name": "weather", "protocol": "http", "poll_ms": 100, **fields}],
            tags=[{"name": name, "device": "weather", "address": name} for name in ("wind", "rain")],
        )
        wait_for(lambda: shown(controller, "wind", "rain"), [3.5, "bad"])
        assert datetime.fromisoformat(controller.api.get("/tags/wind").json()["timestamp"]) == moment
        assert web.seen[-1][1]["Authorization"] == "Bearer hunter2"
        web.serve(status=503)
        wait_for(lambda: shown(controller, "wind"), ["stale"])
    assert "hunter2" not in controller.log() + controller.api.get("/config").text
