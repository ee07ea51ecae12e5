"""The policy `ward`, with a nurse who answers each call after two minutes."""

import pytest

from operators.alerts.profiles import Profile
from operators.alerts.settings import AlertSettings
from operators.events import Finding, Idle
from operators.messages import Acknowledge, Limit, Observation, PatientSettings, Vitals
from operators.results import Status
from operators.settings import Settings
from tests.operators.alerts.beds import WELL, alerts, of_type, readings, scripted, watch
from wardstream.auditing.nurse import AttendedBed, calls_in

MINUTE, HOUR = 60, 3600


def heart(t):
    return 72 + t // 60 % 2 + t // 5 % 3


def stay(*spells, step=5):
    """Each spell is minutes, and what differs from a well patient in them."""
    found, t = [], 0
    for minutes, changes in spells:
        end = t + round(minutes * MINUTE)
        found += readings(t, end, step, **{"heart": heart} | changes)
        t = end
    return found


def attended(*parts, **settings):
    bed = AttendedBed("p", Settings(alerts=AlertSettings(**settings)))
    for message in (m for part in parts for m in (part if isinstance(part, list) else [part])):
        bed.take(message)
    return bed.finish()


def calls(*parts, **settings):
    return [(round(a.t / MINUTE), a.reason) for a in calls_in(attended(*parts, **settings))]


def ward(*parts, **settings):
    return alerts(*parts, policy="ward", **settings)


WELL_FOR_5 = (5, {})


@pytest.mark.parametrize(
    ("spo2", "expected"),
    [
        (90, [(32, "persisting")]),
        (86, [(9, "persisting"), (131, "reminder")]),
        (80, [(5, "new"), (37, "reminder"), (99, "reminder"), (161, "reminder")]),
    ],
)
def test_a_breach_is_shown_at_once_and_called_by_its_depth(spo2, expected):
    messages = stay(WELL_FOR_5, (170, {"spo2": spo2}))
    assert calls(messages) == expected
    assert attended(messages)[0].t <= 5 * MINUTE + 40


def test_a_breach_that_passes_before_its_time_never_sounds():
    found = attended(stay(WELL_FOR_5, (3, {"spo2": 86}), (10, {"spo2": 90}), (40, {})))
    assert found[-1].state == "cleared" and not any(alert.sounds for alert in found)


@pytest.mark.parametrize(
    ("away", "returns_as", "again"),
    [
        (10, {"spo2": 86}, None),
        (10, {"spo2": 90}, None),
        (45, {"spo2": 86}, "worse"),
        (10, {"spo2": 80}, "worse"),
        (10, {"heart": lambda t: 73 + heart(t)}, "persisting"),
    ],
)
def test_an_answer_covers_the_same_problem_coming_back_no_worse(away, returns_as, again):
    later = calls(stay(WELL_FOR_5, (30, {"spo2": 86}), (away, {}), (30, returns_as)))[1:]
    assert [reason for _, reason in later] == ([again] if again else [])


@pytest.mark.parametrize(
    "spells",
    [
        [{"spo2": 75}, {"spo2": 83}, {"spo2": 86}, {"spo2": 90}],
        [{"heart": 0}, {"heart": 25}, {"heart": 33}, {"heart": 38}],
        [{"resp": 0}, {"resp": 3}, {"resp": 7}, {"resp": 8}],
    ],
)
def test_getting_better_never_calls(spells):
    lively = {"spo2": lambda t: 96 + t // 5 % 2, "resp": lambda t: 15 + t // 5 % 2}
    steps = ((minutes, lively | each) for minutes, each in zip((5, 6, 9, 60), spells, strict=True))
    found = attended(stay(WELL_FOR_5, *steps))
    assert [call.finding for call in calls_in(found)][1:] == []


def test_a_second_arrest_sounds_though_the_first_was_answered():
    arrest = (3, {"heart": 0})
    assert [t for t, _ in calls(stay(WELL_FOR_5, arrest, (2, {}), arrest))] == [5, 10]


@pytest.mark.parametrize(
    ("entry", "recheck"),
    [
        (Vitals("p", 300, {"glucose": 45}, by="Ada"), 37),
        (Observation("p", 300, False, "confused"), 127),
    ],
)
def test_one_reading_asks_for_a_recheck_and_not_for_a_call_every_ten_minutes(entry, recheck):
    messages = stay((240, {}))
    found = calls_in(attended(messages[:60], entry, messages[60:]))
    assert [(round(a.t / MINUTE), a.reason) for a in found] == [(5, "new"), (recheck, "recheck")]
    assert found[1].message.startswith("Recheck: ")


@pytest.mark.parametrize(("spo2", "priority"), [(90, "medium"), (86, "high")])
def test_going_unanswered_makes_a_serious_breach_high_but_not_a_mild_one(spo2, priority):
    last = ward(stay(WELL_FOR_5, (40, {"spo2": spo2})))[-1]
    assert (last.priority, last.escalated, last.reason) == (priority, True, "unanswered")


def test_a_warning_is_only_shown():
    found = scripted(4000, {0: [Finding("early_warning", "key", "present", "low")]}, "ward")
    assert [(alert.state, alert.silent) for alert in found] == [("raised", True)]


def test_short_losses_of_a_sensor_are_shown_and_one_that_lasts_is_called():
    off = {"spo2": None, "pulse": None, "hr": heart}
    spells = [WELL_FOR_5, (2.5, off), (10, {}), (2.5, off), (10, {}), (30, off)]
    messages = stay(*spells)
    for message in messages:
        message.values["pulse"] = message.values["spo2"] and message.values["pulse"]
    assert [t for t, _ in calls(messages)] == [48]
    assert attended(messages)[0].silent


def test_a_sensor_that_falls_off_again_is_not_given_up_on_the_earlier_answer():
    off = {"spo2": None}
    found = attended(stay(WELL_FOR_5, (25, off), (5, {}), (120, off)))
    assert len(calls_in(found)) == 1 and found[-1].state != "cleared"


@pytest.mark.parametrize(
    ("changes", "minute"),
    [
        ({"heart": 0}, 5),
        ({"spo2": 75}, 6),
        ({"spo2": 83}, 7),
        ({"resp": 0}, 9),
        ({"resp": 0, "spo2": 90}, 6),
        ({"map": 200}, 9),
        ({"map": 59.7}, 9),
    ],
)
def test_when_a_monitor_that_sends_once_a_minute_calls(changes, minute):
    messages = stay((5, {"map": 80}), (8, {"map": 80} | changes), step=60)
    assert calls(messages)[0][0] == minute


@pytest.mark.parametrize(
    ("spo2", "seconds", "quiet"), [(80, 300, 300), (80, 9999, 1800), (90, 120, 120)]
)
def test_a_pause_lasts_as_asked_up_to_the_limit_for_its_priority(spo2, seconds, quiet):
    messages = stay((70, {"spo2": spo2}))
    found = ward(messages[:360], Acknowledge("p", 0, seconds=seconds), messages[360:])
    paused = next(alert for alert in found if alert.state == "acknowledged")
    ended = next(alert for alert in found if alert.t > paused.t and alert.sounds)
    assert paused.paused_until == ended.t == paused.t + quiet


def test_a_pause_under_the_policy_immediate_replaces_its_ten_minutes():
    messages = stay((30, {"spo2": 90}))
    found = alerts(messages[:30], Acknowledge("p", 0, seconds=1200), messages[30:])
    paused = next(alert.t for alert in found if alert.state == "acknowledged")
    assert next(alert.t for alert in found if alert.reason == "reminder") == paused + 1200


def profile(name, **more):
    return PatientSettings("p", 0, profile=name, **more)


def test_comfort_shows_everything_and_sounds_only_for_sensors_until_it_is_lifted():
    messages = stay(WELL_FOR_5, (40, {"spo2": 70, "heart": lambda t: heart(t) - 42}))
    found = ward(profile("comfort"), messages)
    assert found[-1].priority == "high" and all(alert.silent for alert in found)
    assert calls_in(ward(profile("comfort"), messages, Idle(400)))[0].kind == "technical"
    assert calls(profile("comfort"), messages[:240], profile("adult"), messages[240:])[0][0] == 20


def test_comfort_ends_a_call_that_is_sounding():
    messages = stay((2, {"spo2": 70}))
    found = ward(messages[:12], profile("comfort"), messages[12:])
    assert found[0].sounds and found[-1].silent


@pytest.mark.parametrize(
    ("name", "usual", "ill"),
    [
        ("copd", lambda t: 87 + t // 20 % 5, 82),
        ("sleep_apnoea", lambda t: 83 if t % 60 < 20 else 96, 86),
    ],
)
def test_a_profile_is_quiet_for_what_it_expects_and_calls_for_worse(name, usual, ill):
    messages = stay((60, {"spo2": usual}), (10, {"spo2": ill}))
    assert calls(messages)[0][0] < 60
    assert [60 <= t <= 66 for t, _ in calls(profile(name), messages)] == [True]


def status(*parts, **settings):
    return of_type(Status, watch(*parts, readings(0, 9), policy="ward", **settings))[-1]


def test_a_patients_own_limits_outrank_a_profile_and_outlast_it():
    own = PatientSettings("p", 0, {"spo2": Limit(low=89)})
    assert (status(profile("copd")).limits["spo2"][0], status(profile("copd")).spo2_scale) == (
        86,
        2,
    )
    assert status(own, profile("copd")).limits["spo2"][0] == 89
    assert status(own, profile("copd"), profile("adult")).limits["spo2"][0] == 89
    back = status(profile("copd"), profile("adult"))
    assert (back.limits, back.spo2_scale, back.profile) == ({}, 1, "adult")


def test_a_ward_adds_a_profile_of_its_own():
    ours = {"post_op": Profile(limits={"resp": Limit(low=12)}, call_after={"mild": 120})}
    assert calls(profile("post_op"), stay(WELL_FOR_5, (9, {"resp": 10})), profiles=ours)[0][0] == 7
    assert status(profile("post_op"), profiles=ours).profile == "post_op"


def test_an_unknown_profile_is_the_adult_one_and_says_so():
    found = status(profile("comfort"), profile("confort"))
    assert found.profile == "adult" and found.alerts[0].sounds
    assert "No profile is called 'confort'" in found.alerts[0].message


def test_the_text_leads_with_what_to_act_on_and_fits_a_pager():
    mild = {"resp": 27, "temp": 39.4, "sbp": 88, "glucose": 320}
    found = ward(stay((5, mild), (1, mild | {"spo2": 75, "heart": 135})))
    assert found[-1].message.startswith("SpO2 75%, below 92%")
    assert max(len(alert.message) for alert in found) <= 120
    assert len(found[-1].spans) > found[-1].message.count(";") + 1


@pytest.mark.parametrize("policy", ["ward", "immediate"])
def test_the_messages_of_a_long_episode_say_what_was_true_when(policy):
    fast = {"resp": 27}
    dip = [(5, fast | {"spo2": 89}), (2, fast | {"spo2": 83}), (3, fast | {"spo2": 90})]
    messages = stay((60, fast), *[*dip, (50, fast)] * 30, (40, {}), step=60)
    found = attended(messages, policy=policy)
    assert len({alert.id for alert in found}) == 1
    assert max(len(alert.spans) for alert in found) < 10
    ended = [s for a in found for s in a.spans if s.end is not None and s.condition == "limit"]
    spans = [(s.finding, s.start, s.worst_at, s.worst, s.end) for s in ended]
    starts = range(HOUR, 31 * HOUR, HOUR)
    assert spans[:-1] == [("desaturation", t, t + 300, 83, t + 600) for t in starts]
    assert (spans[-1][0], spans[-1][-1]) == ("tachypnoea", 31 * HOUR)


def test_the_worst_value_may_come_before_a_breach_is_confirmed():
    found = ward(readings(0, 60, base=WELL), readings(60, 68, spo2=86), readings(68, 120, spo2=90))
    assert (found[0].spans[0].start, found[0].spans[0].worst) == (60, 86)


@pytest.mark.parametrize(("others", "minute"), [({}, 5), ({"spo2": lambda t: 96 + t // 5 % 2}, 19)])
def test_a_lead_off_calls_as_the_whole_bed_if_nothing_else_works(others, minute):
    off = Finding("lead_off", "waveforms", "present", "medium", ("ecg", "hr"), "ECG lead off")
    on, lost = ({"hr": value} | others for value in (heart, None))
    found = ward(readings(0, 60, base=on), off, readings(60, 1300, base=lost))
    assert round(calls_in(found)[0].t / MINUTE) == minute


def test_a_pause_that_runs_out_before_a_call_is_due_is_no_longer_shown():
    messages = stay((10, {"spo2": 90}))
    found = ward(messages[:24], Acknowledge("p", 0, seconds=60), messages[24:])
    assert found[-2].paused_until == found[-1].t
    assert (found[-1].paused_until, found[-1].sounds) == (None, False)


@pytest.mark.parametrize(("spo2", "count"), [(97, 1), (89, 2)])
def test_slow_breathing_beside_a_normal_saturation_is_remembered_for_longer(spo2, count):
    spell = {"resp": 3}
    messages = stay(WELL_FOR_5, (10, spell), (60, {}), (10, spell | {"spo2": spo2}), step=60)
    assert len(calls(messages)) == count


def test_only_a_reminder_says_that_the_acknowledgement_has_expired():
    found = attended(stay(WELL_FOR_5, (40, {"spo2": None}), step=60), policy="immediate")
    said = {alert.state for alert in found if "has expired" in alert.message}
    assert said == {"updated"}
