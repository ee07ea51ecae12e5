from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from operators.bed import Bed
from operators.events import Chunk, Finding, Tick
from operators.messages import Vitals
from operators.results import Alert
from operators.rhythm.settings import RhythmSettings
from operators.rhythm.stage import RhythmStage
from operators.rhythm.strip import RATE, Strip
from tests.operators.alerts.beds import IMMEDIATE
from tests.operators.rhythm.bedside import simulated, story, upstream


def findings(events):
    return [e for e in events if type(e) is Finding and e.key == "rhythm"]


@pytest.mark.parametrize("scenario", ["asystole", "bradycardia", "vt", "vf"])
def test_a_restore_after_every_event_changes_nothing(scenario):
    events = upstream(simulated(scenario, "ecg,ppg,pulse", 90, lasts=30))
    whole, pieces, snapshot = RhythmStage("p1", RhythmSettings()), [], None
    for event in events:
        stage = RhythmStage("p1", RhythmSettings())
        if snapshot:
            stage.restore(snapshot)
        pieces += stage.feed([event])
        snapshot = stage.snapshot()
    assert findings(pieces) == findings(whole.feed(events)) != []
    assert snapshot == whole.snapshot() and len(snapshot) < 10_000


def test_after_a_restart_it_says_what_is_absent():
    stage = RhythmStage("p1", RhythmSettings())
    stage.restart()
    said = findings(stage.feed(upstream(simulated("stable", "ecg"))))
    assert {f.status for f in said} == {"absent"}
    assert {f.condition for f in said} >= {"asystole", "bradycardia", "tachycardia"}


def test_a_bed_without_waveforms_keeps_nothing():
    stage, events = RhythmStage("p1", RhythmSettings()), [Vitals("p1", 1, {"pulse": 0}), Tick(1)]
    assert stage.feed(events) == events and stage.state.monitor is None


@pytest.mark.parametrize("rate", [100, 250, 360, 1000])
def test_the_strip_matches_scipy(rate):
    samples = np.r_[0, np.random.default_rng(0).normal(size=6 * rate - 1)]
    strip = Strip.create(RATE, 0.0)
    for t, part in enumerate(np.array_split(np.r_[samples, 0], 6)):
        strip.extend(Chunk("ecg", "", float(t), float(rate), part, t > 0))
    high = signal.butter(2, 1, "high", fs=RATE, output="sos")
    low = signal.butter(4, 30, fs=RATE, output="sos")
    means = np.repeat(np.r_[samples, 0], 125)
    means = means[: len(means) // rate * rate].reshape(-1, rate).mean(axis=1)
    expected = signal.sosfilt(np.r_[high, low], means)
    assert strip.samples == pytest.approx(expected[-len(strip.samples) :], abs=1e-3)


@pytest.mark.parametrize(("scenario", "condition"), [("asystole",) * 2, ("vt", "tachycardia")])
def test_an_alert_in_a_checkpoint_of_format_1_stays_while_it_lasts_and_then_clears(
    scenario, condition
):
    """Release 0.1 wrote them at 45 s of these scenarios."""
    stored = (Path(__file__).parent / "format1" / f"{scenario}.msgpack").read_bytes()
    bed = Bed.restored("p1", IMMEDIATE, stored)
    bed = Bed.restored("p1", IMMEDIATE, bed.snapshot())
    ill = [m for m in simulated(scenario, "ecg", 90) if m.t >= 45]
    well = [m for m in simulated("stable", "ecg", 200) if m.t >= 90]
    alerts = [e for e in bed.feed([*ill, *well]) if type(e) is Alert and e.condition == condition]
    [(state, t)] = [(alert.state, alert.t) for alert in alerts if alert.state != "updated"]
    assert state == "cleared" and t > 100


@pytest.mark.parametrize("scenario", ["stable", "asystole", "bradycardia", "tachycardia", "vf"])
def test_a_link_that_loses_one_packet_in_twenty_neither_mutes_nor_raises_an_alarm(scenario):
    messages, rng = simulated(scenario, "ecg", 80), np.random.default_rng(0)
    packets = [
        replace(message, t=message.t + at / 250, samples=message.samples[at : at + 10])
        for message in messages
        for at in range(0, 250, 10)
        if rng.random() > 0.05
    ]
    assert story(packets)[:1] == story(messages)[:1]
