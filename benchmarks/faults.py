"""Seeded site-days full of faults, on all cores. A breach prints the events that led to it.

python -m benchmarks.faults [DAYS] [FIRST_SEED]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from rich.console import Console
from rich.progress import track

from simulators.studies.parallel import cores
from tests.faults.day import play


def main(days: str = "20", first: str = "0") -> int:
    outcomes = []
    with ProcessPoolExecutor(cores()) as pool:
        played = pool.map(play, range(int(first), int(first) + int(days)))
        for outcome in track(played, "Site-days", int(days), console=Console(stderr=True), transient=True):
            outcomes.append(outcome)
            if outcome.breach:
                print(outcome.breach, end="\n\n", flush=True)
    breaches = sum(bool(outcome.breach) for outcome in outcomes)
    print(f"{days} site-days, {breaches} with a breach: {dict(sum((o.counts for o in outcomes), Counter()))}")
    print(f"longest overload that could have been ended: {max(o.longest_s for o in outcomes):.1f} s")
    print(f"longest within the stated bounds: {max(o.longest_excused_s for o in outcomes):.0f} s")
    return bool(breaches)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
