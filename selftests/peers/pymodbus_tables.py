# SPDX-License-Identifier: GPL-2.0-only
"""pymodbus_tables.py TTY: a pymodbus server with the same tables as libmodbus_tables.c."""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.device import ModbusDeviceIdentification
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.server.async_io import ModbusSerialServer

ENTRIES = 3000


async def main() -> None:
    unit = ModbusSlaveContext(
        co=ModbusSequentialDataBlock(0, [False] * ENTRIES),
        di=ModbusSequentialDataBlock(0, [i % 3 == 0 for i in range(ENTRIES)]),
        hr=ModbusSequentialDataBlock(0, [0] * ENTRIES),
        ir=ModbusSequentialDataBlock(0, list(range(ENTRIES))),
        zero_mode=True,
    )
    server = ModbusSerialServer(
        ModbusServerContext(slaves={1: unit}, single=False),
        ModbusRtuFramer,
        identity=ModbusDeviceIdentification(info={0: "Vendor", 1: "Product", 2: "1.2"}),
        port=sys.argv[1],
        baudrate=115200,
        parity="E",
    )
    await server.start()
    print("ready", file=sys.stderr, flush=True)
    await asyncio.Event().wait()


asyncio.run(main())
