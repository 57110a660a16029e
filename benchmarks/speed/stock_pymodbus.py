"""A pymodbus server as its documentation sets one up. Its argument is the port."""

import sys

from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

device = SimDevice(2, [SimData(0, count=8, values=0, datatype=DataType.REGISTERS)])
StartTcpServer(device, address=("127.0.0.1", int(sys.argv[1])))
