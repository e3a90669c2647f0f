"""Run by the build with the target's Python: `compile_kernels.py FOLDER STAMP LEVEL`."""

import sys
from pathlib import Path

import shipped_kernels

if __name__ == "__main__":
    folder, stamp, level = sys.argv[1:]
    shipped_kernels.use(Path(folder), stamp, level, writing=True)
    sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
    from uspt_gui.steps.warm_up import warm_up_all

    warm_up_all()
