"""Runs the benchmarks of speed and memory, each in a process of its own: `python -m benchmarks [NAME ...]`."""

import os
import platform
import subprocess
import sys
from pathlib import Path

NAMES = ("pipeline", "inlet", "latency", "beds", "scan", "reading", "monitor", "study", "lab", "web")
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"), "1")


def main() -> None:
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark named {unknown.pop()}. Choose from: {', '.join(NAMES)}.")
    local_lsl = Path(__file__).parent.parent / "tests/lsl_api.cfg"
    environment = os.environ | ONE_THREAD | {"LSLAPICFG": str(local_lsl)}
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = []
    for name in names:
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=environment).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
