"""Random histories of faults around one bed: `python -m benchmarks.histories [COUNT] [FIRST SEED]`."""

import logging
import sys
import time
from collections import Counter
from importlib import import_module


def main(count: int = 10_000, first: int = 0) -> None:
    faults, promises = (import_module(f"tests.streamer.beds.simulation.{name}") for name in ("faults", "promises"))
    logging.disable()
    began_s, played, broken = time.process_time(), Counter[str](), Counter[str]()
    for seed in range(first, first + count):
        script = faults.script_of(seed)
        played.update(fault.kind for fault in script.faults)
        for promise, how in promises.broken_promises(seed).items():
            broken[promise] += 1
            story = ", ".join(f"{each.kind} {each.from_s}-{each.to_s} ({each.size:.2f})" for each in script.faults)
            print(f"  seed {seed}, {promise}: {how}\n    {script.stamps} stamps, {script.chunk_s} s chunks; {story}")
    print(f"{count} histories of {faults.LENGTH_S:g} s in {time.process_time() - began_s:.0f} s of CPU")
    print(f"  {played.total()} faults and commands of {len(played)} kinds; broken promises: {dict(broken) or 'none'}")
    sys.exit(bool(broken))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
