"""Play seeded games through every call and solver, and report each claim that is not true.

    python benchmarks/campaign.py --games 10000 --first 0 --workers 2

Each game gets the default `solve` and a seeded handful of other calls. Every claim, and what every
certificate proves, is then held against every verified strategy of that game, whether a call, an
enumeration or the tests' whole program found it. A result that is not certified goes to `certify`.
Certificates are also altered to claim too much, or moved to an easier game, and must then be
refused, in memory and in a saved file. A call that overruns its time limit, never returns or ends
its process is a fault too. `--first SEED --games 1` repeats a fault, with `--depots` if the run had
it, unless the fault depends on where a time limit fell. The exit status is 1 if there was a fault.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial

from campaign_trial import CERTIFIERS, Report, play
from campaign_workers import reports


def certification(total: Report) -> Iterator[str]:
    left = Counter(key for key, _ in total.left)
    counts = total.certified, total.closed, left
    rows = {key: [count[key] for count in counts] for key in sorted(sum(counts, Counter()))}
    if rows:
        rows["all"] = [count.total() for count in counts]
        yield f"\n{'':36}{'results':>8}{'certified':>10}{'the rest':>10}{'certify closes':>16}"
    if total.with_depots.total():
        rows["all with sites or costs"] = [total.with_depots[who] for who in CERTIFIERS]
    for key, (certified, closed, neither) in rows.items():
        count = certified + closed + neither
        yield f"{key:36}{count:8}{certified / count:10.1%}{closed + neither:10}{closed:16}"
    yield from (line for _, line in total.left)


def summary(total: Report, games: int) -> Iterator[str]:
    yield f"\n{'':36}{'runs':>8}{'unproven':>10}{'seconds':>10}"
    for key in sorted(total.runs, key=lambda key: (key.startswith(("on ", "with ")), key)):
        yield f"{key:36}{total.runs[key]:8}{total.unproven[key]:10}{total.seconds[key]:10.1f}"
    yield from certification(total)
    yield ""
    yield from (f"{count:8} {what}" for what, count in sorted(total.events.items()))
    yield f"\n{len(total.faults)} faults in {games} games."
    for kind, count in Counter(fault.kind for fault in total.faults).most_common():
        yield f"{count:8} {kind}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--games", type=int, default=300, help="how many games to play")
    parser.add_argument("--first", type=int, default=0, help="the first game's seed")
    parser.add_argument("--workers", type=int, default=1, help="how many processes to use")
    parser.add_argument(
        "--depots",
        action="store_true",
        help="give every game max_sites, opening costs or transfer costs, and not only some",
    )
    options = parser.parse_args(arguments)
    if options.games < 1 or options.workers < 1 or options.first < 0:
        parser.error("--games and --workers must be at least 1, and --first at least 0")
    total, seeds = Report(), range(options.first, options.first + options.games)
    for report in reports(seeds, options.workers, player=partial(play, depots=options.depots)):
        total.add(report)
        for fault in report.faults:
            print(fault, flush=True)
    print(*summary(total, options.games), sep="\n")
    return int(bool(total.faults))


if __name__ == "__main__":
    sys.exit(main())
