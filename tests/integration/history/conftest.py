import pytest

from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for
from tests.integration.history.logbook import QUICK, Logbook


@pytest.fixture
def logbook(controller):
    controller.wait_until_healthy()
    logbook = Logbook(controller)
    yield logbook
    apply(controller, tags=[], history=QUICK)
    wait_for(lambda: controller.sql("SELECT * FROM history_recorded", root=True), [])
    apply(controller, history={})
    controller.wait_until_healthy()
