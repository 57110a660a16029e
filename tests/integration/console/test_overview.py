from playwright.sync_api import expect

from tests.integration.console.browsing import PHONE
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import stays

MARKUP = "<script>alert(1)</script>"
PERCENT = {"raw": [0, 1000], "range": [0, 100]}
TAGS = [
    {"name": "tank.level", "point": "3/input_registers/0", "scale": PERCENT, "unit": "%"},
    {"name": "tank.pump", "point": "0/coils/0", "labels": ["Stopped", "Running"]},
    {"name": "tank.valve", "point": "2/holding_registers/0", "scale": PERCENT, "limits": [0, 80]},
    {"name": "tank.float", "point": "1/discrete_inputs/0", "description": MARKUP},
]


def tile(page, title):
    return page.get_by_role("region", name=title, exact=True)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def test_tiles_follow_the_plant_write_only_when_told_and_show_alarms_and_staleness(controller, visit):
    kinds = {"gauge": "level", "trend": "level", "switch": "pump", "setpoint": "valve", "lamp": "float"}
    tiles = [{"name": kind, "kind": kind, "tag": f"tank.{tag}"} for kind, tag in kinds.items()]
    alarm = {"name": "overview.high", "tag": "tank.level", "above": 90, "priority": 1, "message": MARKUP}
    apply(controller, tags=TAGS, overview=tiles, alarms=[alarm])
    page = visit("overview", role="operator", size=PHONE)
    gauge = tile(page, "gauge")
    controller.bench.set_input(3, 0, 425)
    controller.bench.set_input(1, 0, 1)
    expect(gauge.locator(".readout")).to_have_text("42.5%")
    expect(gauge.locator(".gauge-filled")).to_have_attribute("stroke-dasharray", "0.425 2")
    expect(tile(page, "lamp")).to_have_attribute("data-on", "true")
    expect(tile(page, "lamp")).to_contain_text(MARKUP)
    expect(tile(page, "trend")).to_contain_text("Alarm at 90")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

    entry = tile(page, "setpoint").get_by_label("New value")
    entry.fill("25")
    press(tile(page, "switch"), "Running")
    expect(tile(page, "switch").locator(".readout")).to_have_text("Running")
    assert controller.bench.bits(0)[0] == 1
    apply(controller, overview=[{"name": "value", "tag": "tank.valve"}, *tiles])
    expect(tile(page, "value")).to_be_visible()
    stays(lambda: controller.bench.halfs(2)[0], 0, seconds=0.2)
    entry.press("Enter")
    expect(tile(page, "value").locator(".readout")).to_have_text("25")
    assert controller.bench.halfs(2)[0] == 250

    controller.bench.set_input(3, 0, 1200)
    expect(gauge.get_by_role("link", name=MARKUP)).to_be_visible()
    expect(gauge).to_contain_text("Off the scale")
    controller.bench.set_input(3, 0, 0)
    expect(gauge.get_by_role("link", name=MARKUP)).to_be_hidden()
    controller.api.post("/alarms/overview.high/ack").raise_for_status()
    with controller.frozen("io-core"):
        expect(gauge).to_contain_text("stale")
        expect(gauge.locator(".gauge-filled")).to_be_hidden()
        expect(tile(page, "lamp")).not_to_have_attribute("data-on", "true")
    expect(gauge).to_have_attribute("data-quality", "good")


def test_an_operator_arranges_the_tiles_and_a_viewer_only_sees_them(controller, visit):
    apply(controller, tags=TAGS)
    page, viewer = visit("overview", role="operator"), visit("overview", role="viewer")
    expect(viewer.get_by_text("No tiles yet")).to_be_visible()
    for search in ("level", "pump"):
        press(page, "Add a tile")
        page.get_by_label("Search the tags").fill(search)
        page.keyboard.press("Enter")
        press(page, "Save")
        expect(page.get_by_role("dialog")).to_have_count(0)
    press(page, "Arrange")
    press(page, "Change Pump")
    page.get_by_role("textbox", name="Title").fill("level")
    page.get_by_role("combobox", name="Show as").click()
    page.get_by_role("option", name="switch").click()
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_contain_text("already has Level")
    page.get_by_role("textbox", name="Title").fill(MARKUP)
    press(page, "Save")
    press(page, f"Move {MARKUP} earlier")
    expect(viewer.locator(".tile h2")).to_have_text([MARKUP, "Level"])
    expect(page.get_by_role("button", name=f"Move {MARKUP} earlier")).to_be_focused()
    expect(viewer.locator(".overview button, .overview input")).to_have_count(0)
    expect(page.get_by_role("button", name="Running")).to_have_count(0)

    press(page, "Remove Level")
    press(page.get_by_role("dialog"), "Remove")
    expect(viewer.locator(".tile")).to_have_count(1)
    press(page, "Done")
    expect(page.get_by_role("button", name="Running")).to_be_visible()
    stored = controller.api.get("/config").json()["overview"]
    assert stored == [{"name": MARKUP, "tag": "tank.pump", "kind": "switch"}]
