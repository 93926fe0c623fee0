# SPDX-License-Identifier: GPL-2.0-only
"""The runner's command line."""

import argparse
import sys
from pathlib import Path

from . import host, tap

parser = argparse.ArgumentParser()
parser.add_argument("--build", type=Path, required=True)
parser.add_argument("job", choices=["test"])
parser.add_argument("programs", nargs="*", type=Path)
args = parser.parse_args()

score = tap.Score(verbose=len(args.programs) == 1)
env = host.environment(args.build.resolve(), "san")
for program in args.programs:
    score.add(tap.judge(f"host {program.name}", *host.run([str(program.resolve())], env, 600)))
sys.exit(score.finish())
