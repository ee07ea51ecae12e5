"""Calls to a nurse, and serious events called, over whole ICU stays (PhysioNet Challenge 2009)."""

import argparse
import contextlib
import io
from collections import Counter
from multiprocessing import Pool
from pathlib import Path
from statistics import median

from benchmarks.alerts.common import print_table
from benchmarks.alerts.tiers import PlainTiers
from benchmarks.data import recordings
from operators.alerts.settings import AlertSettings
from operators.settings import Settings
from wardstream.auditing.calls import Attended, attend
from wardstream.auditing.events import outcomes
from wardstream.auditing.nurse import calls_in, spells_in
from wardstream.readers import read_recordings

_HOUR = 3600
_PEERS = {
    "15, 5, 2 readings; 4 h, 1 h, 30 min": PlainTiers((15, 5, 2), (4 * _HOUR, _HOUR, _HOUR / 2)),
    "15, 5, 2 readings; 8 h, 2 h, 1 h": PlainTiers((15, 5, 2), (8 * _HOUR, 2 * _HOUR, _HOUR)),
    "30, 5, 3 readings; 4 h, 1 h, 30 min": PlainTiers((30, 5, 3), (4 * _HOUR, _HOUR, _HOUR / 2)),
    "30, 5, 3 readings; 8 h, 2 h, 1 h": PlainTiers((30, 5, 3), (8 * _HOUR, 2 * _HOUR, _HOUR)),
}


def run_stay(path: Path) -> tuple[float, dict[str, Attended]]:
    """Its length in days, and what each method did."""
    with contextlib.redirect_stderr(io.StringIO()):  # The notes on ignored columns.
        messages = list(read_recordings([path]))
    runs = {
        "`ward`": attend(messages, Settings()),
        "`immediate`": attend(messages, Settings(alerts=AlertSettings(policy="immediate"))),
    }
    events = [outcome.event for outcome in runs["`ward`"].outcomes]
    for name, peer in _PEERS.items():
        alerts = sorted(peer.alerts(messages), key=lambda alert: alert.t)
        runs[f"plain tiers: {name}"] = Attended(
            [], calls_in(alerts), outcomes(events, spells_in(alerts))
        )
    return len(messages) / 1440, runs


def row_of(name: str, runs: list[Attended], days: float) -> list[str]:
    found = [outcome for run in runs for outcome in run.outcomes]
    delays = [outcome.called_after for outcome in found if outcome.called_after is not None]
    ours = not name.startswith("plain")
    return [
        name,
        f"{sum(run.count('physiological') for run in runs) / days:.1f}",
        f"{sum(run.count('technical') for run in runs) / days:.1f}" if ours else "",
        f"{len(delays)} ({len(delays) / len(found):.1%})",
        str(len(found) - len(delays)),
        f"{median(delays):.0f} s",
        f"{sum(outcome.shown for outcome in found) / len(found):.1%}" if ours else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=("tuning", "held-out"), default="held-out")
    paths = sorted(recordings("challenge2009").glob("a*.csv.gz"))
    with Pool(2) as pool:
        stays = pool.map(run_stay, paths[parser.parse_args().half == "held-out" :: 2], 1)
    days, ours = sum(length for length, _ in stays), [runs["`ward`"] for _, runs in stays]
    print(f"{days:.0f} patient-days, {sum(len(run.outcomes) for run in ours)} serious events")
    header = "method,physiological calls a day,technical,events called,missed,median delay,shown"
    rows = (row_of(name, [runs[name] for _, runs in stays], days) for name in stays[0][1])
    print_table(header.split(","), rows)
    calls = [call for run in ours for call in run.calls if call.kind == "physiological"]
    for label in ("reason", "finding", "priority"):
        counts = Counter(getattr(call, label) or call.condition for call in calls).most_common()
        print(f"By {label}:", ", ".join(f"{name} {n / days:.1f}" for name, n in counts))
    each = sorted(runs["`ward`"].count("physiological") / length for length, runs in stays)
    print(f"By stay: {each[0]:.1f} to {each[-1]:.1f}, median {median(each):.1f}")


if __name__ == "__main__":
    main()
