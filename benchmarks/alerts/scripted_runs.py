"""Writes the alerts that the checkout on the path gives for a fixed set of inputs.

`equivalence` runs this file in two checkouts, so it uses only names that both have.
"""

import contextlib
import gc
import io
import json
import os
import random
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from operators.alerts.settings import AlertSettings
from operators.bed import warm_up
from simulators.ward import SimulatedWard
from wardstream import Acknowledge, Alert, Bed, End, Event, Message, Settings, read_recordings

_RESPONSE = 120.0  # Seconds until the nurse answers.
_ILLNESSES = "stable sepsis haemorrhage opioid hypoglycaemia asystole vt apnoea bradycardia"


def _read(path: Path) -> list[Message]:
    with contextlib.redirect_stderr(io.StringIO()):  # The notes on ignored columns.
        return list(read_recordings([path]))


def inputs(data: Path) -> Iterator[tuple[str, str, list[Message]]]:
    """The group, the name and the messages of each."""
    for path in sorted((data / "challenge2009").glob("a*.csv.gz"))[::2]:
        yield "ICU stays, a reading a minute", path.name, _read(path)
    for path in sorted((data / "bidmc").glob("*_Numerics.csv")):
        yield "BIDMC numerics", path.name, _read(path)
    for seed in range(6):
        yield (
            "simulated well patients",
            str(seed),
            list(SimulatedWard(1, "stable", seed).messages(7200)),
        )
    for seed, illness in enumerate(_ILLNESSES.split() * 3):
        ward = SimulatedWard(1, illness, seed, onset=400, faults=200, degradation="sparse")
        yield "simulated vitals with faults", f"{illness} {seed}", list(ward.messages(3000))
    for seed, illness in enumerate(_ILLNESSES.split()):
        sensors = "vitals,wearable,cuff"
        ward = SimulatedWard(1, illness, seed, onset=200, sensors=sensors, artefacts=0.2)
        yield "simulated waveforms with artefacts", illness, list(ward.messages(900))


def run(messages: list[Message], settings: Settings, answers: bool) -> dict[str, Any]:
    """The alerts, and the time that the dataflow's alert step took."""
    patient, seconds = messages[0].patient, 0.0
    bed, found, sounding = Bed(patient, settings), list[Alert](), dict[str, float]()
    for message in (*messages, None):
        events: list[Event] = [message or End()]
        if message and answers:
            due = [name for name, since in sounding.items() if message.t - since >= _RESPONSE]
            events += [Acknowledge(patient, message.t, name, "nurse") for name in due]
        for stage in bed.stages:
            started = time.perf_counter()
            events = stage.feed(events)
            seconds += (time.perf_counter() - started) * ((stage.step or stage.name) == "alerts")
        for alert in (event for event in events if type(event) is Alert):
            found.append(alert)
            if alert.acknowledged or alert.state == "cleared" or getattr(alert, "silent", False):
                sounding.pop(alert.id, None)
            else:
                sounding.setdefault(alert.id, alert.t)
    return {"alerts": msgspec.to_builtins(found), "seconds": seconds, "fed": len(messages)}


def main() -> None:
    policy, out = sys.argv[1:]
    has_policies = "policy" in AlertSettings.__struct_fields__
    chosen: dict[str, Any] = {"policy": policy} if has_policies else {}
    settings, answered = Settings(alerts=AlertSettings(**chosen)), random.Random(0)
    warm_up(settings)
    gc.disable()  # Its pauses would fall on whichever stage happens to be running.
    runs = [
        {"group": group, "name": name} | run(messages, settings, answers=answered.random() < 0.8)
        for group, name, messages in inputs(Path(os.environ["WARDSTREAM_DATA"]))
    ]
    Path(out).write_text(json.dumps(runs))


if __name__ == "__main__":
    main()
