"""Random histories of faults around a whole daemon: `python -m benchmarks.daemon_histories [COUNT] [FIRST SEED]`."""

import logging
import sys
import time
import traceback
from collections import Counter
from importlib import import_module


def main(count: int = 10_000, first: int = 0) -> None:
    scripts, promises = (import_module(f"tests.streamer.simulation.{name}") for name in ("script", "promises"))
    logging.disable()
    began_s = time.process_time()
    played, met, broken = (Counter[str]() for _ in range(3))
    for seed in range(first, first + count):
        script = scripts.script_of(seed)
        played.update(fault.kind for fault in script.faults)
        try:
            found = promises.broken_promises(seed, met)
        except Exception:
            found = {"raises nothing": traceback.format_exc(-4)}
        for promise, how in found.items():
            broken[promise] += 1
            print(f"  seed {seed}, {promise}: {how}\n    {script}", flush=True)
        if (seed - first + 1) % 100 == 0:
            print(f"{seed - first + 1} played", file=sys.stderr, flush=True)
    print(f"{count} histories in {time.process_time() - began_s:.0f} s of CPU")
    print(f"  {played.total()} faults and commands of {len(played)} kinds; broken promises: {dict(broken) or 'none'}")
    print(f"  {dict(met)}")
    sys.exit(bool(broken))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
