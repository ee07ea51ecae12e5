from itertools import accumulate, takewhile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from operators.alerts import assessment
from operators.alerts.settings import AlertSettings
from operators.alerts.stage import AlertStage
from operators.bed import Bed, monitoring_fault
from operators.events import End, Finding
from operators.messages import Acknowledge, Admit, Discharge, Limit, PatientSettings
from operators.results import Alert, Rules, Status
from operators.settings import Settings
from simulators.ward import SimulatedWard
from tests.operators.alerts.beds import (
    IMMEDIATE,
    alerts,
    conditions,
    first,
    of_type,
    readings,
    scripted,
    story,
    watch,
)

SLOW = Finding("bradycardia", "rhythm", "present", "medium", ("hr",), "Heart rate 36/min")
NOT_SLOW = Finding("bradycardia", "rhythm", "absent")
LEAD_OFF = Finding("lead_off", "waveforms", "present", "medium", ("ecg",), "ECG lead off")


def test_a_finding_is_raised_and_cleared_on_its_own_tick():
    found = scripted(20, {3: [SLOW], 9: [NOT_SLOW], 12: [SLOW]})
    assert [(a.t, a.state) for a in found] == [(3, "raised"), (9, "cleared"), (12, "raised")]
    assert found[0].id == found[1].id != found[2].id


def test_an_unacknowledged_alert_escalates_once():
    found = scripted(1000, {0: [SLOW]})
    assert [(a.t, a.priority, a.escalated) for a in found] == [
        (0, "medium", False),
        (300, "high", True),
    ]


def test_an_acknowledgement_records_who_and_expires():
    twice = [Acknowledge("p", 0, by="Ada"), Acknowledge("p", 0, by="Ada")]
    found = scripted(800, {0: [SLOW], 11: twice})
    assert [(a.t, a.state, a.by, a.acknowledged, a.priority) for a in found] == [
        (0, "raised", None, False, "medium"),
        (10, "acknowledged", "Ada", True, "medium"),
        (610, "updated", None, False, "medium"),
    ]


def test_an_acknowledgement_with_an_id_leaves_other_episodes_alone():
    lead_off = first(scripted(1, {0: [SLOW, LEAD_OFF]}), "lead_off")
    answers = [Acknowledge("p", 0, lead_off.id), Acknowledge("p", 0, "no such episode")]
    found = scripted(9, {0: [SLOW, LEAD_OFF], 5: answers})
    assert [a.condition for a in found if a.state == "acknowledged"] == ["lead_off"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"spo2": 89}, {"spo2": 82}),
        ({"spo2": 83}, {"spo2": 70}),
        ({"spo2": 83}, {"spo2": 83, "resp": 28}),
    ],
)
def test_getting_worse_cancels_an_acknowledgement(before, after):
    found = alerts(readings(0, 100, **before), Acknowledge("p", 0), readings(100, 200, **after))
    answer = next(i for i, alert in enumerate(found) if alert.state == "acknowledged")
    assert not found[answer + 1].acknowledged
    assert found[-1].priority == "high"
    assert len({alert.id for alert in found}) == 1


def test_another_name_for_the_same_thing_does_not_cancel_an_acknowledgement():
    bed, found = Bed("p", Settings()), []
    for message in readings(0, 200, spo2=89):
        found += of_type(Alert, bed.feed([message]))
        if len(found) == 1:
            found += of_type(Alert, bed.feed([Acknowledge("p", 0)]))
    assert "news2" in conditions(found)
    assert all(alert.acknowledged for alert in found[1:])


def test_an_unknown_finding_stays_active_and_says_so():
    found = scripted(200, {0: [SLOW], 5: [Finding("bradycardia", "rhythm", "unknown")], 9: [SLOW]})
    assert [(a.state, a.signal_lost) for a in found] == [
        ("raised", False),
        ("updated", True),
        ("updated", False),
    ]
    assert "signal lost" in found[1].message


def test_a_finding_expires_unless_it_is_sent_again():
    fault = monitoring_fault("restarted")
    assert scripted(500, {0: [fault], 100: [fault]})[-1].t == 399


def test_an_arrest_is_a_new_episode_even_for_a_patient_who_has_one():
    arrest = Finding("asystole", "rhythm", "present", "high", ("hr",), "No beat for 4 s")
    found = alerts(readings(0, 90, spo2=89), Acknowledge("p", 0), arrest, readings(90, 99, spo2=89))
    assert story(found)[-1] == ("raised", "asystole", "high")
    assert not found[-1].acknowledged


def test_the_vitals_that_follow_a_rhythm_alarm_join_it():
    found = alerts(SLOW, readings(0, 100, heart=36))
    assert len({alert.id for alert in found}) == 1
    assert first(found, "limit").signals == ("hr", "pulse")
    assert found[-1].condition == "bradycardia"


@pytest.mark.parametrize("scenario", ["sepsis", "haemorrhage", "opioid"])
def test_one_illness_is_one_episode_in_which_each_condition_appears(scenario):
    ward = SimulatedWard(1, scenario, start=0, onset=200, pace=2)
    found = alerts(list(ward.messages(600)), kind="physiological")
    assert len({alert.id for alert in found if alert.priority != "low"}) == 1
    assert max(accumulate((a.state == "raised") - (a.state == "cleared") for a in found)) == 1
    assert conditions(found) >= {"limit", "deterioration", "news2"}
    assert found[-1].priority == "high"
    assert len({(a.id, a.state, a.t) for a in found}) == len(found)


def test_the_end_of_a_file_clears_nothing_and_discharge_clears_all():
    ill = [LEAD_OFF, *readings(0, 60, spo2=80)]
    assert "cleared" not in {alert.state for alert in alerts(ill)}
    events = watch(ill, Discharge("p", 0))
    assert [a.state for a in of_type(Alert, events)[-2:]] == ["cleared", "cleared"]
    assert of_type(Status, events)[-1].alerts == []


def test_status_comes_every_five_seconds_and_with_every_change():
    events = watch(Admit("p", 0, "Bay 2"), readings(0, 40, spo2=80))
    statuses, found = of_type(Status, events), of_type(Alert, events)
    assert {s.t for s in statuses} == set(range(0, 40, 5)) | {alert.t for alert in found}
    assert (statuses[-1].bed, statuses[-1].alerts) == ("Bay 2", found[-1:])


@pytest.mark.parametrize("fails_at", [5, 20, 100])
def test_an_internal_error_loses_no_episode_and_repeats_none(monkeypatch, fails_at):
    bed, real, failed = Bed("p", IMMEDIATE), assessment.review_doubts, []

    def fail_once(sensors, *rest):
        if sensors.tick >= fails_at and not failed:
            failed.append(sensors.tick)
            raise ZeroDivisionError
        return real(sensors, *rest)

    monkeypatch.setattr(assessment, "review_doubts", fail_once)
    events = [PatientSettings("p", 0, {"hr": Limit(high=160)})]
    events += readings(0, 150, spo2=80, heart=140) + readings(150, 250, heart=140)
    for index in range(len(bed.stages)):
        events = bed.feed_stage(index, events, lambda *_: None)
    found = of_type(Alert, events)
    limit = [alert for alert in found if alert.kind == "physiological"]
    assert [alert.state for alert in limit if alert.state != "updated"] == ["raised", "cleared"]
    assert limit[-1].t > 150
    assert "internal error" in first(found, "sensor_fault").message
    assert len({(a.id, a.state, a.t) for a in found}) == len(found)


@pytest.fixture(scope="module")
def eventful():
    ward = SimulatedWard(1, "sepsis", start=0, onset=190, pace=4, faults=1000)
    events = [*ward.messages(330), Acknowledge("p1", 0, by="Ada"), *ward.messages(90), End()]
    for stage in takewhile(lambda s: s.name != "alerts", Bed("p1", Settings()).stages):
        events = stage.feed(events)
    return events, AlertStage("p1", AlertSettings()).feed(events)


@settings(max_examples=10)
@given(st.lists(st.floats(0, 1), max_size=40))
def test_restoring_a_snapshot_anywhere_changes_nothing(eventful, shares):
    events, expected = eventful
    cuts, out = sorted(int(share * len(events)) for share in shares), []
    snapshot = AlertStage("p1", AlertSettings()).snapshot()
    for start, end in zip([0, *cuts], [*cuts, len(events)], strict=True):
        stage = AlertStage("p1", AlertSettings())
        stage.restore(snapshot)
        out += stage.feed(events[start:end])
        snapshot = stage.snapshot()
        assert len(snapshot) < 24_000
    assert out == expected
    assert [event for event in out if type(event) not in (Alert, Status, Rules)] == events
    assert of_type(Alert, out) and of_type(Rules, out)


def test_a_graver_finding_sounds_again_and_a_milder_one_does_not():
    vt, vf = (
        Finding("tachycardia", "r", "present", "high", (), f, finding=f) for f in ("vt", "vf")
    )
    answer = Acknowledge("p", 0)
    found = scripted(20, {0: [vt], 3: [answer], 6: [vf], 9: [answer], 12: [vt]})
    assert [(a.findings, a.acknowledged) for a in found if a.state != "acknowledged"] == [
        (("vt",), False),
        (("vf",), False),
        (("vt",), True),
    ]


@pytest.mark.parametrize(("condition", "priority"), [("af", "medium"), ("round_overdue", "low")])
def test_what_can_wait_does_not_escalate(condition, priority):
    found = scripted(1000, {0: [Finding(condition, "key", "present", priority)]})
    assert story(found) == [("raised", condition, priority)]


def test_a_heart_rate_of_zero_in_fibrillation_is_not_called_asystole():
    vf = Finding("tachycardia", "rhythm", "present", "high", ("hr",), "VF", finding="vf")
    found = alerts(readings(0, 30), vf, readings(30, 70, hr=0, pulse=None), kind="physiological")
    assert "limit" in conditions(found)
    assert {alert.findings for alert in found} == {("vf",)}


def test_a_warning_neither_escalates_nor_sounds_twice():
    warning = Finding("early_warning", "key", "present", "low")
    found = scripted(1500, {0: [warning], 400: [Acknowledge("p", 0)]})
    assert [(a.state, a.priority) for a in found] == [("raised", "low"), ("acknowledged", "low")]


@pytest.mark.parametrize(("later", "sounds"), [(145, False), (200, True)])
def test_an_acknowledged_rhythm_alarm_covers_only_the_rate_it_had(later, sounds):
    fast = Finding("tachycardia", "rhythm", "present", "high", ("hr",), finding="tachycardia")
    start = readings(0, 15, heart=145)
    found = alerts(fast, start, Acknowledge("p", 0), readings(15, 70, heart=later))
    assert "limit" in conditions(found)
    assert found[-1].acknowledged != sounds
