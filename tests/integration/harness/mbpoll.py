"""mbpoll, a Modbus client on libmodbus."""

import re
import subprocess

TABLES = {"coils": "0", "discrete_inputs": "1", "input_registers": "3", "holding_registers": "4"}
EXCEPTIONS = {
    "Illegal function": 0x01,
    "Illegal data address": 0x02,
    "Illegal data value": 0x03,
    "Slave device or server failure": 0x04,
    "Target device failed to respond": 0x0B,
}


class Mbpoll:
    """Where a request fails, the result is the exception code, or mbpoll's words if there was none."""

    def __init__(self, server):
        self._server = server

    def read(self, unit, area, address, count=1):
        done = self._run(unit, area, address, ["-c", str(count)], [])
        return _failure(done) or [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.M)]

    def write(self, unit, area, address, *values):
        """None once it is confirmed."""
        return _failure(self._run(unit, area, address, [], map(str, values)))

    def _run(self, unit, area, address, options, values):
        command = ["mbpoll", "-1", "-0", "-o", "5", "-a", str(unit), "-t", TABLES[area], "-r", str(address), *options]
        command += ["-p", str(self._server["port"]), self._server["host"], *values]
        return subprocess.run(command, capture_output=True, text=True, timeout=20, check=False)


def _failure(done):
    if not done.returncode and not done.stderr:
        return None
    return next((code for words, code in EXCEPTIONS.items() if words in done.stderr), done.stderr.strip())
