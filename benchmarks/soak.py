"""Hours of simulated signal, fast-forwarded through the armed and recording daemon. Fails on growth or drift.

python -m benchmarks.soak [HOURS]

The signal is one loop, repeated exactly, so a daemon without numerical drift ends up repeating its probabilities.
"""

import json
import os
import sys
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.support.bench import open_bench, train_eager_model

_STEP_S = 5.0  # samples come in large blocks, which is what makes a day take minutes
_MOST_GROWTH_MB, _MOST_DRIFT = 2.0, 1e-3
_TABLES = "[safety]\nsafe_within_s = 9\nstale_s = 9\n[recording]\nquota_mb = 4000"


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure(hours: int = 24) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        with ProcessPoolExecutor(1) as pool:  # memory that training had freed could hide a leak
            model = pool.submit(train_eager_model, Path(name, "model")).result()
        with open_bench(Path(name), model=model, tables=_TABLES) as bench:
            bench.signal.noise_uv = 0
            bench.start_moving()
            memory_mb, handles, probabilities = [], [], []
            for hour in range(1, hours + 1):
                for _ in range(180):
                    bench.run(20, step_s=_STEP_S)
                    bench.actuator.forget()
                probabilities.append(list(bench.status["p"].values()))
                memory_mb.append(_resident_mb())
                handles.append(threading.active_count() + len(list(Path("/proc/self/fd").iterdir())))
                print(f"hour {hour}: {memory_mb[-1]:.1f} MB, p {probabilities[-1]}", file=sys.stderr)
            status = bench.status
    # The first hour is for the decoder's adaptation to settle.
    return {
        "hours": status["samples"] / status["rate_hz"] / 3600,
        "still_armed": status["state"] == "armed",
        "warnings": sum("has stopped" in warning for warning in status["warnings"]),
        "commands": status["commands"],
        "memory_growth_mb": max(memory_mb[1:]) - memory_mb[0],
        "handle_growth": handles[-1] - handles[0],
        "drift_in_log_p": float(np.ptp(np.log(probabilities), axis=0).max()),
    }


if __name__ == "__main__":
    result = measure(*map(int, sys.argv[1:]))
    print(json.dumps(result))
    steady = result["memory_growth_mb"] < _MOST_GROWTH_MB and result["drift_in_log_p"] < _MOST_DRIFT
    sys.exit(not steady or not result["still_armed"] or result["warnings"] > 0 or result["handle_growth"] > 0)
