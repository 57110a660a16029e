import itertools
import os
from contextlib import ExitStack

import pytest

from tests.integration.harness.local import LocalController


@pytest.fixture(scope="session")
def shared_controller(tmp_path_factory):
    controller = LocalController(tmp_path_factory.mktemp("shared") / "state")
    only = os.environ.get("TEST_ONLY_SERVICES")
    try:
        yield controller.start(*(["--only", only] if only else []))
    finally:
        controller.stop()


@pytest.fixture
def controller(shared_controller):
    """The running stack that tests share, with the default rack. A test that harms a process waits for its return."""
    shared_controller.reset()
    already = len(shared_controller.log())
    yield shared_controller
    log = shared_controller.log()[already:]
    print(log)
    assert "Traceback" not in log


@pytest.fixture
def start_controller(tmp_path):
    """Starts a stack of the test's own: `start_controller("--rack", "8SD", env={...})`."""
    numbers = itertools.count()
    with ExitStack() as stack:

        def start(*arguments, env=None, state=None):
            controller = LocalController(state or tmp_path / f"state-{next(numbers)}")
            stack.callback(lambda: print(controller.log()))
            stack.callback(controller.stop)
            return controller.start(*arguments, env=env)

        yield start
