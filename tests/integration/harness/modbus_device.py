"""A Modbus device that we did not write: libmodbus, over TCP or on a pseudo-terminal."""

import ctypes
import mmap
import os
import socket
import subprocess
import tempfile
import termios
import tty
from pathlib import Path

UNITS, POINTS = 3, 24_000
CUT_READ, CUT_WRITE = 1, 2
_CONTROLS = "mute delay_ms cut_reply lacks_mask_write ignores_writes hole reads writes connections"


class Unit(ctypes.Structure):
    """Shared with the server. `delay_ms` and `cut_reply` act once; a read that covers `hole` is refused."""

    _fields_ = (
        *((name, ctypes.c_int32) for name in _CONTROLS.split()),
        *((name, ctypes.c_uint16 * POINTS) for name in ("holding_registers", "input_registers")),
        *((name, ctypes.c_uint8 * POINTS) for name in ("coils", "discrete_inputs")),
    )


def build(folder):
    program = Path(folder, "modbus_device")
    subprocess.run(["gcc", "-O1", Path(__file__).with_suffix(".c"), "-lmodbus", "-o", program], check=True)
    return program


class ModbusDevice:
    def __init__(self, program, protocol="modbus-tcp"):
        self._program = program
        self._protocol = protocol
        self._file = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self._file.truncate(UNITS * ctypes.sizeof(Unit))
        self.units = dict(enumerate((Unit * UNITS).from_buffer(mmap.mmap(self._file.fileno(), 0)), 1))
        self.unit = self.units[1]
        if protocol == "modbus-rtu":
            self._ends = os.openpty()
            tty.setraw(self._ends[1])
            self.link = {"serial_port": os.ttyname(self._ends[1]), "baudrate": 115_200}
        else:
            self._ends = ()
            self.link = {"host": "127.0.0.1", "port": 0}
        self.power_on()

    def definition(self, name="meter", **fields):
        """Its entry of the plant file."""
        return {"name": name, "protocol": self._protocol, **self.link, **fields}

    def power_on(self):
        if self._ends:
            # A device hears nothing of what was sent while it was off.
            termios.tcflush(self._ends[0], termios.TCIFLUSH)
            self._start(self._ends[0])
            return
        with socket.create_server((self.link["host"], self.link["port"])) as listener:
            self.link["port"] = listener.getsockname()[1]
            self._start(listener.fileno())

    def power_off(self):
        self._process.kill()
        self._process.wait()

    def close(self):
        self.power_off()
        self._file.close()
        for end in self._ends:
            os.close(end)

    def _start(self, descriptor):
        command = [self._program, self._file.name, self._protocol.removeprefix("modbus-"), str(descriptor)]
        self._process = subprocess.Popen(command, pass_fds=[descriptor])
