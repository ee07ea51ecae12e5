"""Writes the alerts that the checkout on the path gives for a fixed set of inputs.

`equivalence` runs this file in two checkouts, so it uses only names that both have.
"""

import contextlib
import io
import json
import os
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from operators.alerts.settings import AlertSettings
from simulators.ward import SimulatedWard
from wardstream import Acknowledge, Alert, Bed, End, Message, Settings, read_recordings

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
    for seed, illness in enumerate(_ILLNESSES.split() * 3):
        ward = SimulatedWard(1, illness, seed, onset=400, faults=200, degradation="sparse")
        yield "simulated vitals with faults", f"{illness} {seed}", list(ward.messages(3000))
    for seed, illness in enumerate(_ILLNESSES.split()):
        sensors = "vitals,wearable,cuff"
        ward = SimulatedWard(1, illness, seed, onset=200, sensors=sensors, artefacts=0.2)
        yield "simulated waveforms with artefacts", illness, list(ward.messages(900))


def alerts_of(messages: list[Message], settings: Settings, answers: bool) -> list[Any]:
    patient = messages[0].patient
    bed, found, sounding = Bed(patient, settings), list[Alert](), dict[str, float]()
    for message in messages:
        due = [name for name, since in sounding.items() if message.t - since >= _RESPONSE]
        staff = [Acknowledge(patient, message.t, name, "nurse") for name in due if answers]
        for alert in bed.feed([message, *staff]):
            if type(alert) is Alert:
                found.append(alert)
                if alert.acknowledged or alert.state == "cleared":
                    sounding.pop(alert.id, None)
                else:
                    sounding.setdefault(alert.id, alert.t)
    found += [alert for alert in bed.feed([End()]) if type(alert) is Alert]
    return msgspec.to_builtins(found)


def main() -> None:
    has_policies = "policy" in AlertSettings.__struct_fields__
    chosen: dict[str, Any] = {"policy": "immediate"} if has_policies else {}
    settings, answered = Settings(alerts=AlertSettings(**chosen)), random.Random(0)
    runs = [
        (group, name, alerts_of(messages, settings, answers=answered.random() < 0.8))
        for group, name, messages in inputs(Path(os.environ["WARDSTREAM_DATA"]))
    ]
    Path(sys.argv[1]).write_text(json.dumps(runs))


if __name__ == "__main__":
    main()
