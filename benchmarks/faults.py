"""Seeded site-days full of faults, on all cores. A breach prints the events that led to it.

python -m benchmarks.faults [DAYS] [FIRST_SEED] [wide|plain]
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from simulators.studies.parallel import cores
from tests.faults.day import play

PROGRESS_EVERY_DAYS, EVENTS_SHOWN = 50, 25


def main(days: str = "20", first: str = "0", kind: str = "wide") -> int:
    if kind not in ("wide", "plain"):
        sys.exit(__doc__)
    seeds, outcomes, breaches, began_s = range(int(first), int(first) + int(days)), [], 0, time.monotonic()
    with ProcessPoolExecutor(cores()) as pool:
        for outcome in pool.map(partial(play, plain=kind == "plain"), seeds):
            outcomes.append(outcome)
            if outcome.breach:
                breaches += 1
                heading, *events = outcome.breach.splitlines()
                print(heading, *events[-EVENTS_SHOWN:], sep="\n", end="\n\n", flush=True)
            if len(outcomes) % PROGRESS_EVERY_DAYS == 0:
                minutes = (time.monotonic() - began_s) / 60
                print(
                    f"{len(outcomes)} of {days} days in {minutes:.1f} min, {breaches} with a breach",
                    flush=True,
                )
    print(f"{days} site-days, {breaches} with a breach: {dict(sum((o.counts for o in outcomes), Counter()))}")
    print(f"longest overload that could have been ended: {max(o.longest_s for o in outcomes):.1f} s")
    print(f"longest within the stated bounds: {max(o.longest_excused_s for o in outcomes):.0f} s")
    return bool(breaches)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
