# SPDX-License-Identifier: GPL-2.0-only
"""pymodbus as a client of the wire benchmark; selftests/bench/clients.h has the rules.

Usage: pymodbus_bench_client.py TTY BAUD,REGISTERS,COUNT,PAUSE_NS
"""

import gc
import signal
import sys
import time

from pymodbus.client import ModbusSerialClient

UNIT = 1


def main() -> None:
    baud, registers, count, pause_ns = map(int, sys.argv[2].split(","))
    client = ModbusSerialClient(sys.argv[1], baudrate=baud, parity="E", timeout=1)
    if not client.connect():
        sys.exit(f"can't open {sys.argv[1]}")
    gc.disable()
    good = 0

    signal.raise_signal(signal.SIGSTOP)
    sys.stdin.readline()
    for exchange in range(count):
        address = exchange % 1000
        first = UNIT * 1000 + address
        reply = client.read_holding_registers(address, registers, slave=UNIT)
        quiet_until = time.monotonic_ns() + pause_ns
        good += getattr(reply, "registers", None) == list(range(first, first + registers))
        time.sleep(max(quiet_until - time.monotonic_ns(), 0) / 1e9)
    print(good, flush=True)
    signal.raise_signal(signal.SIGSTOP)


main()
