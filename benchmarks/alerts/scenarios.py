"""Simulated illness: how soon it is found, how well it is foreseen, and what rules save."""

import time
from collections import Counter
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from benchmarks.alerts.common import (
    alerts_in,
    decide,
    episodes,
    first_time,
    print_table,
    spans,
    upstream,
)
from operators.alerts.bounds import bounds_for
from operators.alerts.settings import AlertSettings
from operators.alerts.stage import AlertStage
from operators.bed import Bed, warm_up
from operators.events import Event, Tick
from operators.messages import Vitals
from operators.results import Alert, Rules
from operators.settings import Settings
from simulators.rule_sensor import RuleSensor
from simulators.scenarios import SCENARIOS
from simulators.ward import SimulatedWard

ILLNESSES = ("sepsis", "haemorrhage", "opioid", "hypoglycaemia")
SUDDEN = ("apnoea", "bradycardia", "tachycardia", "vt", "vf", "asystole")
ONSET, PATIENTS, SUSTAINED = 400, 10, 30
_BOUNDS = bounds_for(AlertSettings().limits, frozenset(), 1)


@dataclass
class Course:
    alerts: list[Alert]
    breach: float | None = None
    """When a true vital first went beyond a limit and stayed there."""
    beyond: list[bool] = field(default_factory=list)
    """For each second, whether a true vital was beyond a limit."""

    @property
    def found(self) -> float | None:
        return next((a.t for a in episodes(self.alerts) if a.t >= ONSET), None)


def simulate(scenario: str, seed: int, pace: float, seconds: int) -> Course:
    ward = SimulatedWard(1, scenario, seed, start=0, onset=ONSET, pace=pace)
    messages: list[Event] = []
    runs, breach, beyond = dict.fromkeys(_BOUNDS, 0), None, []
    for second in ward.seconds(seconds):
        messages += second
        truth = ward.beds[0].truth
        runs = {s: runs[s] + 1 if _BOUNDS[s].excess(v) > 0 else 0 for s, v in truth.vitals.items()}
        beyond.append(any(runs.values()))
        if breach is None and SUSTAINED in runs.values():
            breach = truth.t + 1 - SUSTAINED
    return Course(decide(upstream(messages)), breach, beyond)


def simulate_all(scenario: str, pace: float) -> list[Course]:
    seconds = ONSET + round(SCENARIOS[scenario].course / pace) + 180
    return [simulate(scenario, seed, pace, seconds) for seed in range(PATIENTS)]


def print_delays(courses: dict[tuple[str, float], list[Course]]) -> None:
    rows = []
    for (scenario, pace), group in courses.items():
        delays = [course.found - ONSET for course in group if course.found]
        after = [course.found - course.breach for course in group if course.found and course.breach]
        rows.append(
            (
                f"{scenario}, worst after {SCENARIOS[scenario].course / pace:.0f} s",
                f"{len(delays)} of {len(group)}",
                f"{median(delays):.0f} s ({max(delays):.0f})",
                f"{median(after):+.0f} s ({max(after):+.0f})",
                max(len(episodes(course.alerts)) for course in group),
            )
        )
    header = ("illness", "found", "from onset (worst)", "from true breach (worst)", "most episodes")
    print_table(header, rows)


def print_early_warning(ill: list[Course]) -> None:
    """A warning counts only if it comes after the onset and before the true breach."""
    stable = [simulate("stable", 100 + seed, 1, 1800) for seed in range(80)]
    stable = [course for course in stable if course.breach is None]
    breached = [(course, course.breach) for course in ill if course.breach]
    rows = []
    for label, when in (
        ("early_warning", lambda course: first_time(course.alerts, "early_warning")),
        ("any physiological alert", lambda c: next((a.t for a in episodes(c.alerts)), None)),
    ):
        leads = [breach - t for c, breach in breached if (t := when(c)) and ONSET <= t < breach]
        quiet = sum(when(course) is None for course in stable)
        rows.append(
            (
                label,
                f"{len(leads) / len(breached):.2f} of {len(breached)}",
                f"{quiet / len(stable):.2f} of {len(stable)}",
                f"{median(leads):.0f} s",
            )
        )
    rows.append(("any physiological alert, by 10 s window", *window_scores(ill + stable), ""))
    print_table(("warning", "sensitivity", "specificity", "median lead"), rows)


def window_scores(courses: list[Course]) -> tuple[str, str]:
    """As the restoration paper pools them: an active alert against a true breach 10 s later."""
    tally = Counter[tuple[bool, bool]]()
    for course in courses:
        active = spans(course.alerts)
        for t in range(0, len(course.beyond) - 10, 10):
            tally[course.beyond[t + 10], any(start <= t < end for start, end in active)] += 1
    sensitivity, specificity = (
        tally[x, x] / (tally[x, x] + tally[x, not x]) for x in (True, False)
    )
    return f"{sensitivity:.2f}", f"{specificity:.2f}"


def through_rules(scenario: str, seed: int, seconds: int) -> tuple[RuleSensor, int, Course]:
    """The closed loop, and the messages it sent: the bed's rules go back to its sensor."""
    ward = SimulatedWard(1, scenario, seed, start=0, onset=ONSET)
    bed, sensor, alerts, messages = Bed("p1", Settings()), RuleSensor(), [], 0
    for vitals in ward.messages(seconds):
        assert isinstance(vitals, Vitals)
        if sent := sensor.filter(vitals):
            events, messages = bed.feed([sent]), messages + 1
            alerts += alerts_in(events)
            for rules in (event for event in events if type(event) is Rules):
                sensor.install(rules)
    return sensor, messages, Course(alerts)


def print_traffic() -> None:
    rows = []
    for scenario in ("stable", *ILLNESSES):
        seconds = 4 * 3600 if scenario == "stable" else ONSET + 780
        runs = [through_rules(scenario, seed, seconds) for seed in range(PATIENTS)]
        values = 1 - sum(run[0].sent for run in runs) / sum(run[0].offered for run in runs)
        messages = 1 - sum(run[1] for run in runs) / seconds / len(runs)
        delays = [course.found - ONSET for *_, course in runs if course.found]
        delay = f"{median(delays):.0f} s" if scenario != "stable" else ""
        rows.append((scenario, f"{values:.1%}", f"{messages:.1%}", len(delays), delay))
    header = ("patient", "values saved", "messages saved", f"alerted, of {PATIENTS}", "from onset")
    print_table(header, rows)


def print_training(beds: int = 500) -> None:
    """Every bed finishes training on one tick, and is timed a second at a time."""
    events = [
        upstream(SimulatedWard(1, "stable", seed, start=0).messages(200)) for seed in range(50)
    ]
    spent = np.zeros(200)
    for bed in range(beds):
        stage, second = AlertStage(f"p{bed}", AlertSettings()), []
        for event in events[bed % len(events)]:
            second.append(event)
            if type(event) is Tick:
                began = time.process_time()
                stage.feed(second)
                spent[int(event.t)] += time.process_time() - began
                second = []
        assert stage.state.assessment.sensors.intervals
    print(f"Training {beds} beds at once: their longest tick takes {spent.max():.2f} s of CPU.")


def main() -> None:
    warm_up(Settings())
    gradual = {(name, pace): simulate_all(name, pace) for name in ILLNESSES for pace in (1, 0.2)}
    print_delays(gradual | {(name, 1): simulate_all(name, 1) for name in SUDDEN})
    print_early_warning([course for group in gradual.values() for course in group])
    print_traffic()
    print_training()


if __name__ == "__main__":
    main()
