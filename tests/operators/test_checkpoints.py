"""Checkpoints that releases wrote, of simulated patients with an alert. Never rewrite one."""

from pathlib import Path

import pytest
from msgspec import msgpack

from operators.bed import FORMAT_VERSION, Bed
from operators.events import Idle
from operators.messages import Discharge
from operators.results import Alert, Status
from operators.settings import Settings

STORED = sorted((Path(__file__).parent / "checkpoints").glob("*.msgpack"))
every_checkpoint = pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)


MIGRATED = ("rhythm", "alerts", "backstop", "watchdog")  # Each is tested for what it must keep.


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old or (new != new and old != old)


def test_the_current_format_has_stored_checkpoints():
    assert any(path.name.startswith(f"v{FORMAT_VERSION}-") for path in STORED)


@every_checkpoint
def test_it_opens_whole(path):
    snapshots = Bed.restored("p1", Settings(), path.read_bytes()).snapshot(), path.read_bytes()
    new, old = (msgpack.decode(snapshot)["stages"] for snapshot in snapshots)
    old = {name: part for name, part in old.items() if name not in MIGRATED}
    assert [n for n in old if not holds(msgpack.decode(new[n]), msgpack.decode(old[n]))] == []


@every_checkpoint
def test_its_limits_and_alerts_carry_on(path):
    bed = Bed.restored("p1", Settings(), path.read_bytes())
    events = bed.feed([Idle(60), Discharge("p1", 0)])
    status = next(event for event in events if type(event) is Status)
    assert (status.bed, status.limits["hr"][1]) == ("Bed 1", 140)
    alerts = [event for event in events if type(event) is Alert]
    ids = {state: {a.id for a in alerts if a.state == state} for state in ("raised", "cleared")}
    assert ids["cleared"] - ids["raised"]


@every_checkpoint
def test_a_patients_limits_reach_the_stages_that_are_newer_than_it(path):
    bed = Bed.restored("p1", Settings(), path.read_bytes())
    states = {stage.name: stage.state for stage in bed.stages}
    kept = states["rhythm"].limits, states["trends"].limits, states["backstop"].care.limits
    assert [limits["hr"].high for limits in kept] == [140] * 3
