"""Does the daemon stay flat, and lose nothing, over a long time with random faults?

    python -m benchmarks.soak week [DAYS [SPEED]]    one bed over LSL, much faster than real time
    python -m benchmarks.soak ward [MINUTES]         8 beds over LSL in real time, each source a process

It exits with 1 if anything was missed or lost, or if memory, threads or file handles grew.
"""

import sys

from benchmarks import soak_ward, soak_week


def main(part: str = "both", *length: str) -> None:
    parts = {"week": [soak_week], "ward": [soak_ward], "both": [soak_week, soak_ward]}
    if part not in parts:
        sys.exit(__doc__)
    failures = [failure for each in parts[part] for failure in each.run(*map(float, length))]
    print("\n".join(f"FAILED: {failure}" for failure in failures) or "Passed.")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main(*sys.argv[1:])
