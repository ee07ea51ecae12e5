"""Checkpoints of release a9b8264, whose alert stage kept one chart for all its checks."""

from pathlib import Path

import pytest
from msgspec import msgpack

from operators.alerts.settings import AlertSettings
from operators.bed import Bed
from operators.messages import Vitals
from operators.results import Alert, Status
from operators.settings import Settings
from tests.operators.alerts.beds import of_type

STORED = Path(__file__).parents[1] / "checkpoints"
every_policy = pytest.mark.parametrize("policy", ["ward", "immediate"])


def stored(name):
    return (STORED / f"v1-a9b8264-{name}.msgpack").read_bytes()


def old_state(name, stage):
    return msgpack.decode(msgpack.decode(stored(name))["stages"][stage])


def resumed(name, policy, seconds, **changes):
    settings = Settings(alerts=AlertSettings(policy=policy))
    bed = Bed.restored("p1", settings, Bed.restored("p1", settings, stored(name)).snapshot())
    rows = ({"hr": 72 + t % 2, "pulse": 72 + t % 2, "resp": 15 + t % 2} for t in seconds)
    return bed, bed.feed([Vitals("p1", t, r | changes) for t, r in zip(seconds, rows, strict=True)])


@every_policy
def test_episodes_answers_limits_and_the_baseline_carry_on(policy):
    """SpO2 of 86 and a lost arterial line were acknowledged; a past glucose of 40 was not."""
    old = old_state("answered", "alerts")["chart"]
    bed, events = resumed("answered", policy, range(620, 1100), spo2=86)
    status = of_type(Status, events)[-1]
    assert {alert.id for alert in status.alerts} == old["ledger"]["episodes"].keys()
    assert [(a.past, a.by) for a in status.alerts] == [(False, "Ada")] * 2 + [(True, None)]
    assert not any(alert.sounds for alert in of_type(Alert, events) if not alert.past)
    assert status.alerts[-1].sounds
    assert (status.bed, status.limits["hr"][1], status.round_interval) == ("Bed 1", 140, 7200)
    assert status.news2.points["oxygen"] == 0
    intervals = bed.stages[-2].state.assessment.sensors.intervals
    assert intervals and {s: list(pair) for s, pair in intervals.items()} == old["intervals"]


@every_policy
def test_an_answer_from_before_does_not_cover_an_emergency_after(policy):
    _, events = resumed("answered", policy, range(620, 640), spo2=70)
    assert next(a for a in of_type(Alert, events) if a.priority == "high").sounds


@every_policy
def test_the_backstops_run_and_the_watchdogs_alert_carry_on(policy):
    """A stage kept failing, and SpO2 had been 70 from second 100."""
    _, events = resumed("failing", policy, range(106, 900), spo2=70)
    found, name = of_type(Alert, events), old_state("failing", "watchdog")["alert"]["id"]
    assert next(alert.t for alert in found if alert.kind == "physiological") == 110
    assert [alert.state for alert in found if alert.id == name][-1] == "cleared"
