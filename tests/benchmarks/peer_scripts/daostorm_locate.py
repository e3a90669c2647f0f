"""3D-DAOSTORM as sdt-python has it. Arguments: photoelectrons (.npy), spot width in pixels, thresholds…

Beside the input it writes a table for each threshold.
"""

import json
import sys
import time

import numpy as np
from sdt.loc import daostorm_3d

path, width_px = sys.argv[1], float(sys.argv[2])
frames = np.load(path)


def run(frames, threshold):
    tables = [daostorm_3d.locate(frame, width_px, "2d", threshold, max_iterations=20) for frame in frames]
    return np.vstack([np.column_stack([np.full(len(t), n), t.x, t.y]) for n, t in enumerate(tables)])


run(frames[:1], float(sys.argv[3]))  # compiles
seconds = {}
for threshold in sys.argv[3:]:
    began = time.process_time()
    rows = run(frames, float(threshold))
    seconds[threshold] = time.process_time() - began
    np.save(f"{path}.{threshold}.npy", rows)
print(json.dumps(seconds))
