# SPDX-License-Identifier: GPL-2.0-only
"""pymodbus_poller.py TTY ADDRESS COUNT: read one register of unit 1 COUNT times, at 8E1.

It prints "ready", and starts when it gets SIGUSR1.
"""

import signal
import sys

from pymodbus.client import ModbusSerialClient


def main() -> None:
    client = ModbusSerialClient(sys.argv[1], baudrate=19200, parity="E", timeout=1, retries=0)
    if not client.connect():
        sys.exit("failed: cannot open the port")
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1})
    print("ready", file=sys.stderr, flush=True)
    signal.sigwait({signal.SIGUSR1})
    for _ in range(int(sys.argv[3])):
        reply = client.read_holding_registers(int(sys.argv[2]), 1, slave=1)
        if reply.isError():
            sys.exit(f"failed: {reply}")
        print(reply.registers[0], flush=True)


main()
