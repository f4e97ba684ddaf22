"""Fail unless the installed ucbench holds every file of the package in the given checkout."""

import subprocess
import sys
from pathlib import Path

import ucbench

installed = Path(ucbench.__file__).parent
if not installed.is_relative_to(sys.prefix):
    sys.exit(f"ucbench was imported from {installed}, not from this environment")
shipped = ["ucbench", "baselines", "leaderboards/*/*.json"]
listing = ["git", "-C", sys.argv[1], "ls-files", "-z", *shipped]
files = subprocess.check_output(listing, text=True).rstrip("\0").split("\0")
if missing := [x for x in files if not (installed / x.removeprefix("ucbench/")).is_file()]:
    sys.exit(f"not installed: {', '.join(missing)}")
print(f"all {len(files)} files are installed")
