"""`python -m benchmarks [PART...]` rewrites benchmarks/results/PART.md, which the book includes."""

import os
import platform
import re
import sys
from importlib import import_module, metadata
from pathlib import Path

import psutil

PARTS = (
    *("forward", "scheme", "inverse", "sparse"),
    *("smooth", "recording", "tracks", "swimmers", "prediction", "laws", "studies", "situations"),
    "calibration",  # it reads what those parts leave
    *("growth", "commands", "playground"),
)
PACKAGES = (
    *("numpy", "scipy", "numba"),
    *("py-pde", "pysindy", "scikit-learn", "hmmlearn", "StochasticForceInference"),
)
RESULTS = Path(__file__).parent / "results"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    return (
        f"The machine has {os.cpu_count()} cores ({named[1] if named else platform.machine()}) and "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB. It runs {platform.system()}, with "
        f"Python {platform.python_version()}, {versions}."
    )


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no benchmark '{unknown.pop()}'. Choose from: {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        text = import_module(f"benchmarks.{part}").report()
        (RESULTS / f"{part}.md").write_text(text + "\n", encoding="utf-8")
        print(text, end="\n\n", flush=True)
    (RESULTS / "machine.md").write_text(machine() + "\n", encoding="utf-8")
