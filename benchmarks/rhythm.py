"""Rhythm alarms out of fold: each record streams through models that never saw its patient."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from operators.bed import Bed
from operators.events import Event, Finding, Tick
from operators.results import Alert
from operators.rhythm.context import KEY, Models
from operators.rhythm.stage import RhythmStage
from operators.settings import Settings
from training.rhythm.examples import examples_of
from training.rhythm.fit import fit
from training.rhythm.records import FIBRILLATION, FOLDS, Record, all_records

ALARM_WINDOW = (285.0, 310.0)
NEAR_SECONDS, AF_NEAR_SECONDS, SETTLED_SECONDS = 10.0, 90.0, 30.0
MARGIN = 0.05
VENTRICULAR = ("vt", "vf")

Spell = tuple[float, float, Alert | Finding]
"""A state of an alert or a finding, and from when to when it stood."""
Tally = dict[str, list[float]]


def spells(events: Iterable[Event]) -> tuple[list[Spell], list[Spell]]:
    """Of the rhythm stage's findings, and of the high physiological alerts."""
    timed: dict[str, list[tuple[float, Alert | Finding]]] = defaultdict(list)
    t = 0.0
    for event in events:
        if type(event) is Tick:
            t = event.t
        elif type(event) is Finding and event.key == KEY:
            timed[event.condition].append((t + 1, event))
        elif type(event) is Alert:
            timed[event.id].append((event.t, event))
    findings, alerts = list[Spell](), list[Spell]()
    for states in timed.values():
        for (start, x), stop in zip(states, [*(t for t, _ in states[1:]), math.inf], strict=True):
            if isinstance(x, Finding):
                findings += [(start, stop, x)] * (x.status != "absent")
            elif (x.kind, x.priority) == ("physiological", "high") and x.state != "cleared":
                alerts += [(start, stop, x)] * (not x.latched)
    return findings, alerts


def run(record: Record, models: Models) -> tuple[list[Spell], list[Spell]]:
    events, findings = record.messages(), list[Spell]()
    for stage in Bed("p", Settings()).stages:
        if isinstance(stage, RhythmStage):
            stage.models = models
        events = stage.feed(events)
        if isinstance(stage, RhythmStage):
            findings = spells(events)[0]
    return findings, spells(events)[1]


def during(states: list[Spell], start: float, stop: float) -> list[Alert | Finding]:
    return [x for first, last, x in states if first <= stop and last >= start]


def _onsets(states: list[Spell]) -> list[Spell]:
    ends = {(stop, x.condition) for _, stop, x in states}
    return [
        s for s in states if (s[0], s[2].condition) not in ends and s[2].condition != "lead_off"
    ]


def _founded(record: Record, t: float, finding: Alert | Finding, margin: float) -> bool:
    """Whether the reference meets the definition at about that time; `margin` eases the rates."""
    if finding.condition == "af":
        spans = [x for x in record.rhythms if x[2] in ("AFIB", "AFL")]
        return any(start <= t <= stop + AF_NEAR_SECONDS for start, stop, _ in spans)
    beats, vt = record.beats, [stop for _, stop in record.vt_runs()]
    times = {
        "asystole": beats[1:][np.diff(beats) >= 4],
        "pause": beats[1:][np.diff(beats) >= 3],
        "bradycardia": beats[4:][beats[4:] - beats[:-4] > 4 * 60 / 40 / (1 + margin)],
        "tachycardia": np.r_[
            beats[16:][beats[16:] - beats[:-16] < 16 * 60 / 140 / (1 - margin)], vt
        ],
    }
    return bool(np.any(np.abs(times[finding.condition] - t) < NEAR_SECONDS))


def outcomes(record: Record, findings: list[Spell], alerts: list[Spell]) -> Tally:
    """Each row's outcomes on one record: 1 or 0 for a share, or a count."""
    rows: Tally = defaultdict(list)
    ventricular = [spell for spell in findings if spell[2].finding in VENTRICULAR]
    if record.source == "challenge2015":
        kind, seen = record.label.lower(), during(alerts, *ALARM_WINDOW)
        alarmed = any(kind[0] == "v" or alert.condition == kind for alert in seen)
        for name in ("all", kind):
            row = f"{name}: true alarms kept" if record.true else f"{name}: false alarms silent"
            rows[f"challenge2015, {row}"].append(alarmed == record.true)
    elif record.source == "challenge2017":
        said = any(x.finding == "af" for _, _, x in findings)
        rows[f"challenge2017, class {record.label}: AF said"].append(said)
    elif record.source == "nsrdb":
        rows["nsrdb: high alerts"].append(len({x.id for _, _, x in alerts if isinstance(x, Alert)}))
        rows["nsrdb: VT or VF episodes"].append(len(_onsets(ventricular)))
        rows["nsrdb: AF episodes"].append(sum(x.finding == "af" for _, _, x in _onsets(findings)))
    elif record.source == "mitdb":
        name = "mitdb with noise" if record.noise else "mitdb"
        for t, _, x in _onsets(findings):
            verdict = "true" if _founded(record, t, x, MARGIN) else "false"
            rows[f"{name}: false episodes with no margin"].append(1 - _founded(record, t, x, 0))
            rows[f"{name}: {verdict} episodes"].append(1)
            rows[f"{name}: {verdict} episodes, {x.finding}"] += [1] * (verdict == "false")
        ends = np.array([stop for _, stop in record.vt_runs() if not record.noise])
        for t in ends[np.diff(ends, prepend=-math.inf) > NEAR_SECONDS]:
            rows["mitdb: annotated VT kept"].append(bool(during(ventricular, t, t + NEAR_SECONDS)))
    for start, stop, rhythm in record.rhythms if record.source in ("vfdb", "cudb") else ():
        if rhythm in FIBRILLATION and stop - start >= NEAR_SECONDS:
            soon = (start, start + NEAR_SECONDS)
            rows["vfdb, cudb: VF with a high alert in 10 s"].append(bool(during(alerts, *soon)))
            rows["vfdb, cudb: VF named VT or VF in 10 s"].append(bool(during(ventricular, *soon)))
        elif rhythm in ("N", "NSR"):
            seconds = np.arange(start + SETTLED_SECONDS, stop)
            shown = [bool(during(ventricular, t, t)) for t in seconds]
            rows["vfdb: seconds of sinus rhythm shown as VT or VF"] += shown
    return rows


def report(
    records: list[Record], results: Callable[[Record], tuple[list[Spell], list[Spell]]]
) -> None:
    rows: Tally = defaultdict(list)
    for record in (record for record in records if record.source != "simulated"):
        for row, values in outcomes(record, *results(record)).items():
            rows[row] += values
    print("| measure | out of fold |\n|---|---|")
    for row, values in sorted(rows.items()):
        if values:
            share = f" of {len(values)} ({np.mean(values):.1%})" * isinstance(values[0], bool)
            print(f"| {row} | {sum(values)}{share} |")
    true, false = (
        Counter(rows[f"challenge2015, all: {x}"])
        for x in ("true alarms kept", "false alarms silent")
    )
    right = true[True] + false[True]
    print(
        f"| challenge2015: score | {100 * right / (right + false[False] + 5 * true[False]):.1f} |"
    )


def main() -> None:
    records = all_records()
    examples = [(record.fold, examples_of(record, record.events())) for record in records]
    models = [Models(fit([x for own, x in examples if own != fold])) for fold in range(FOLDS)]
    report(records, lambda record: run(record, models[record.fold]))


if __name__ == "__main__":
    main()
