"""Two Modbus masters that share no code with the server: libmodbus, and a bare socket."""

import ctypes
import socket
import struct

MODBUS_ENOBASE = 112345678

libmodbus = ctypes.CDLL("libmodbus.so.5", use_errno=True)
libmodbus.modbus_new_tcp.restype = ctypes.c_void_p


class Libmodbus:
    """Where a request fails, the result is the exception code."""

    def __init__(self, server, unit):
        self._context = ctypes.c_void_p(libmodbus.modbus_new_tcp(server["host"].encode(), server["port"]))
        libmodbus.modbus_set_slave(self._context, unit)
        libmodbus.modbus_set_response_timeout(self._context, 5, 0)
        assert libmodbus.modbus_connect(self._context) == 0

    def call(self, function, *arguments):
        """None if it succeeds."""
        failed = getattr(libmodbus, f"modbus_{function}")(self._context, *arguments) < 0
        return ctypes.get_errno() - MODBUS_ENOBASE if failed else None

    def read(self, table, address, count):
        values = ((ctypes.c_uint8 if "bits" in table else ctypes.c_uint16) * count)()
        return self.call(f"read_{table}", address, count, values) or list(values)

    def write(self, table, address, values):
        return self.call(f"write_{table}", address, len(values), _array(table, values))

    def write_and_read(self, write_address, values, read_address, count):
        written, read = _array("registers", values), (ctypes.c_uint16 * count)()
        failure = self.call("write_and_read_registers", write_address, len(values), written, read_address, count, read)
        return failure or list(read)

    def close(self):
        libmodbus.modbus_close(self._context)
        libmodbus.modbus_free(self._context)


def _array(table, values):
    return ((ctypes.c_uint8 if table == "bits" else ctypes.c_uint16) * len(values))(*values)


def frame(unit, pdu, transaction=1, protocol=0):
    """`pdu` is in hexadecimal, as replies are."""
    body = bytes.fromhex(pdu)
    return struct.pack(">HHHB", transaction, protocol, len(body) + 1, unit) + body


class Wire:
    def __init__(self, server, source=None):
        self.socket = socket.create_connection((server["host"], server["port"]), 10, source and (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self.socket.makefile("rb")
        self.transactions = []

    def send(self, *frames):
        self.socket.sendall(b"".join(frames))

    def reply(self):
        """The next PDU, or None if the server has hung up."""
        try:
            header = self._stream.read(7)
        except ConnectionError:
            return None
        if not header:
            return None
        transaction, protocol, length, _ = struct.unpack(">HHHB", header)
        assert protocol == 0
        self.transactions.append(transaction)
        return self._stream.read(length - 1).hex()

    def ask(self, unit, pdu):
        try:
            self.send(frame(unit, pdu))
        except ConnectionError:
            return None
        return self.reply()

    def close(self):
        self._stream.close()
        self.socket.close()
