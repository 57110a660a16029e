"""A program's process, with a stand-in for the service."""

import signal
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest

from tests.integration.harness.waiting import wait_for
from twinrack.services.logic.programs.process import MAX_OUTPUT, Failed, Process, TimeLimit

MEMORY = 128 << 20


def ask(process, order, seconds=20):
    limit = TimeLimit(seconds, "it")
    process.send(order, limit)
    return process.receive(limit)


def step(process, seconds=20):
    return ask(process, {"tags": {}, "clock": 0}, seconds)


@pytest.fixture
def load():
    with ExitStack() as stack:

        def load(line):
            process = Process(f"import os, sys, subprocess, time\ndef step(tags):\n    {line}\n", MEMORY)
            stack.callback(process.end)
            process.receive(TimeLimit(30, "starting"))
            ask(process, {"source": process.source})
            return process

        yield load


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(
    "line", ["while True: pass", "time.sleep(60)", "sum(range(10**15))", "while True: os.write(1, b'x' * 9999)"]
)
def test_a_step_that_does_not_end_is_stopped_with_its_line(load, line):
    with pytest.raises(Failed) as failed:
        step(load(line), 0.1)
    assert failed.value.failure.error.startswith("line 3: it took longer than 0.1 s")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x = bytearray(1 << 30)", "line 3: MemoryError"),
        ("while True: sys.path.append(' ' * 999 + str(time.time()))", "line 3: MemoryError"),
        ("step(tags)", "line 3: RecursionError"),
        ("raise ValueError('\\ud800\\n' * 9999)", "line 3: ValueError"),
        ("input()", "line 3: EOFError"),
        ("import ctypes; ctypes.string_at(0)", "line 3: its process was ended by signal 11"),
        ("os._exit(3)", "its process ended, with the exit code 3"),
        ("os.write(int(sys.argv[2]), b'[1]\\n')", "it wrote to a descriptor"),
        ("while True: os.write(int(sys.argv[2]), b'x' * 9999)", "one step's writes may take 1 MB"),
    ],
)
def test_any_other_end_is_explained(load, line, words):
    with pytest.raises(Failed) as failed:
        step(load(line))
    assert failed.value.failure.error.startswith(words)
    assert failed.value.failure.error.isprintable()


def test_printing_is_bounded_and_breaks_nothing(load):
    process = load("print('{\"cause\": 1}'); print('é' * 10**6, file=sys.stderr); os.system('echo last')")
    for _ in range(3):
        assert step(process)["waiting"] is None
    assert len(process.output) == MAX_OUTPUT
    assert process.output.endswith("é\n[more was left out]\nlast\n")


def test_it_is_handed_nothing_of_the_service(load, monkeypatch, tmp_path):
    monkeypatch.setenv("TWINRACK_SECRETS", str(tmp_path))
    process = load("print(os.getpid(), 'pydantic' in sys.modules or 'pymysql' in sys.modules)")
    step(process)
    pid, is_heavy = process.output.split()
    child = psutil.Process(int(pid))
    assert not [name for name in child.environ() if name.startswith("TWINRACK")]
    assert (child.num_fds(), child.cwd(), is_heavy) == (7, "/", "False")


def test_the_signal_of_a_shutdown_is_no_failure(load):
    assert step(load("os.kill(os.getpid(), 15)"))["waiting"] is None


def test_its_children_end_with_it():
    with ExitStack() as stack:
        process = Process("import subprocess\nprint(subprocess.Popen(['sleep', '60']).pid)\nstep = print", MEMORY)
        stack.callback(process.end)
        process.receive(TimeLimit(30, "starting"))
        ask(process, {"source": process.source})
    wait_for(lambda: is_gone(int(process.output)))


SERVICE = """
import sys
from twinrack.services.logic.programs.process import *
process = Process(sys.argv[1], 1 << 28)
process.receive(TimeLimit(30, "starting"))
process.send({"source": process.source}, TimeLimit(30, "loading"))
print(flush=True)
print(process.receive(TimeLimit(float(sys.argv[2]), "loading")))
process.end()
"""


def test_it_dies_with_the_service_even_in_a_loop_and_so_do_its_children():
    source = "import subprocess\nsubprocess.Popen(['sleep', '60'])\nsum(range(10**15))"
    with subprocess.Popen([sys.executable, "-c", SERVICE, source, "30"], stdout=subprocess.PIPE) as service:
        family = wait_for(lambda: len(found := psutil.Process(service.pid).children(recursive=True)) == 2 and found)
        service.kill()
    wait_for(lambda: all(is_gone(process.pid) for process in family))


def test_a_stall_of_the_machine_is_not_blamed_on_the_program():
    source = "import time\nfor _ in range(20): time.sleep(0.01)\nstep = print"
    with subprocess.Popen([sys.executable, "-c", SERVICE, source, "0.8"], stdout=subprocess.PIPE) as service:
        service.stdout.readline()
        both = [psutil.Process(service.pid), *psutil.Process(service.pid).children()]
        for process in both:
            process.send_signal(signal.SIGSTOP)
        with suppress(subprocess.TimeoutExpired):
            service.wait(1)
        for process in both:
            process.send_signal(signal.SIGCONT)
        assert b"loaded" in service.stdout.read()
