"""`python -m tests.benchmarks [NAME ...]` runs the benchmarks, each in a fresh process."""

import platform
import subprocess
import sys

from uspt_gui.core.threads import available_threads

NAMES = ("fit", "localize", "crowded", "calibration", "linking", "hmm", "scaling", "window", "experiment")

print(f"{platform.platform()}, Python {platform.python_version()}, {available_threads()} threads", flush=True)
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=True)
