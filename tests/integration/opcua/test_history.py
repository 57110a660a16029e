from datetime import UTC, datetime, timedelta

import pytest

from tests.integration.harness.waiting import wait_for
from tests.integration.opcua.node_opcua import Refusal, plant

LEVEL = plant("Tags/level")
STATUSES = {"good": "Good", "stale": "BadNoCommunication", "bad": "BadDeviceFailure"}


def test_history_is_that_of_rest_with_its_gaps_in_pages_and_with_bounds(controller, client, define):
    def recorded():
        return controller.api.get("/history/level", params={"from": start}).json()["samples"]

    def read(first, last, **options):
        pages = client.call("history", node=LEVEL, start=first, end=last, **options)
        return [[(one["value"], one["status"]) for one in page] for page in pages]

    define(client, {"name": "level", "point": "3/input_registers/0", "type": "int16", "history": {}})
    assert (client.value(LEVEL, "Historizing"), client.value(LEVEL, "AccessLevel")) == (True, 5)
    start = datetime.now(UTC).isoformat()
    controller.bench.set_input(3, 0, 65_535)
    wait_for(lambda: [one["value"] for one in recorded()[-1:]], [-1])
    start = (datetime.now(UTC) + timedelta(milliseconds=1)).isoformat()
    controller.pull(3)
    controller.plug(3, "8EA")
    wait_for(lambda: client.value(LEVEL), 0)
    controller.bench.set_input(3, 0, 7)
    wait_for(lambda: recorded()[-1]["value"], 7)
    end = (datetime.now(UTC) + timedelta(seconds=1)).isoformat()

    before, *samples = [(one["value"], STATUSES[one["quality"]]) for one in recorded()]
    assert (before, samples[0][0]) == ((-1, "Good"), None)
    assert read(start, end) == [samples]
    assert read(start, end, page=1, bounds=True) == [[one] for one in (before, *samples, (None, "BadBoundNotFound"))]
    assert [one for page in read(end, start, page=2) for one in page] == samples[::-1]
    ((*_, last),) = client.call("history", node=LEVEL, start=start, end=end)
    apart = datetime.fromisoformat(last["source"]) - datetime.fromisoformat(recorded()[-1]["timestamp"])
    assert (last["type"], abs(apart) < timedelta(milliseconds=1)) == ("Int16", True)

    with pytest.raises(Refusal, match="BadHistoryOperationUnsupported"):
        client.call("history", node=plant("Modules/3/input_registers/0"), start=start, end=end)
    controller.api.patch("/modules/3/visibility", json={"visibility": "hidden"}).raise_for_status()
    wait_for(lambda: client.read(LEVEL)["status"], "BadNodeIdUnknown")
    with pytest.raises(Refusal, match="BadNodeIdUnknown"):
        read(start, end)
