import pytest

from operators.alerts.conditions.news2_chart import vital_points
from operators.alerts.settings import News2Settings
from operators.messages import Acknowledge, Observation, PatientSettings, Vitals
from operators.results import Status
from tests.operators.alerts.beds import WELL, alerts, first, of_type, readings, story, watch

FULL = WELL | {"sbp": 124, "temp": 36.8}
FIVE = FULL | {"hr": 112, "pulse": 112, "resp": 22, "temp": 38.4}


def score(*parts, **settings):
    return of_type(Status, watch(*parts, **settings))[-1].news2


@pytest.mark.parametrize(
    ("parameter", "scale", "oxygen", "chart"),
    [
        ("resp", 1, False, {8: 3, 9: 1, 11: 1, 12: 0, 20: 0, 21: 2, 24: 2, 25: 3}),
        ("spo2", 1, True, {91: 3, 92: 2, 93: 2, 94: 1, 95: 1, 96: 0, 100: 0}),
        ("spo2", 2, False, {83: 3, 84: 2, 85: 2, 86: 1, 87: 1, 88: 0, 93: 0, 100: 0}),
        ("spo2", 2, True, {83: 3, 87: 1, 88: 0, 92: 0, 93: 1, 94: 1, 95: 2, 96: 2, 97: 3}),
        ("sbp", 1, False, {90: 3, 91: 2, 100: 2, 101: 1, 110: 1, 111: 0, 219: 0, 220: 3}),
        ("pulse", 1, False, {40: 3, 41: 1, 50: 1, 51: 0, 90: 0}),
        ("pulse", 1, False, {91: 1, 110: 1, 111: 2, 130: 2, 131: 3}),
        ("temp", 1, False, {35.0: 3, 35.1: 1, 36.0: 1, 36.1: 0}),
        ("temp", 1, False, {38.0: 0, 38.1: 1, 39.0: 1, 39.1: 2}),
    ],
)
def test_every_edge_of_the_chart(parameter, scale, oxygen, chart):
    assert {value: vital_points(parameter, value, scale, oxygen) for value in chart} == chart


def test_the_score_says_what_is_missing_and_what_is_stale():
    parts = Observation("p", 0, oxygen=True), readings(0, 30, resp=22), readings(30, 99, resp=None)
    news2 = score(*parts, news2=News2Settings(stale_after=60))
    assert (news2.total, news2.points) == (4, {"resp": 2, "spo2": 0, "pulse": 0, "oxygen": 2})
    assert (news2.missing, news2.stale) == (("sbp", "consciousness", "temp"), ("resp", "oxygen"))


def test_five_is_medium_and_seven_is_high_in_one_episode():
    oxygen = Observation("p", 0, oxygen=True, consciousness="alert")
    found = alerts(readings(0, 120, base=FIVE), oxygen, readings(120, 130, base=FIVE))
    assert story(found) == [("raised", "news2", "medium"), ("updated", "news2", "high")]
    assert found[0].message == (
        "NEWS2 5, urgent review (breathing rate 22/min +2, heart rate 112/min +2, "
        "temperature 38.4 °C +1, missing: oxygen/consciousness)"
    )
    assert found[1].message.startswith("NEWS2 7, emergency response")


def test_four_and_a_passing_five_do_not_trigger():
    assert alerts(readings(0, 200, base=FIVE, temp=37)) == []
    assert alerts(readings(0, 40, base=FIVE), readings(40, 200, base=FIVE, resp=19)) == []


def test_new_confusion_triggers_at_once_and_the_next_observation_clears_it():
    confused, alert = (Observation("p", 0, consciousness=c) for c in ("confused", "alert"))
    found = alerts(readings(0, 20), confused, readings(20, 60), alert, readings(60, 70))
    assert [(a.state, a.condition, a.t) for a in found] == [
        ("raised", "news2", 20),
        ("cleared", "news2", 60),
    ]


@pytest.mark.parametrize(
    ("then", "sounds"), [("pain", True), ("voice", False), ("confused", False)]
)
def test_a_fall_in_consciousness_ends_an_acknowledgement(then, sounds):
    first_seen, seen_again = (Observation("p", 0, consciousness=c) for c in ("voice", then))
    answered = readings(20, 40), Acknowledge("p", 40), readings(40, 60)
    last = alerts(readings(0, 20), first_seen, *answered, seen_again, readings(60, 70))[-1]
    assert last.acknowledged != sounds
    assert ("only to pain" in last.message) == sounds


def test_a_single_three_in_a_vital_is_part_of_its_limit_alert():
    found = alerts(readings(0, 60, resp=26))
    assert (first(found, "news2").id, first(found, "news2").signals) == (found[0].id, ("resp",))


def test_scale_two_accepts_its_target_range_and_objects_to_too_much_oxygen():
    care = [PatientSettings("p", 0, spo2_scale=2), Observation("p", 0, oxygen=True)]
    assert alerts(care, readings(0, 120, spo2=89)) == []
    assert "NEWS2 5" in first(alerts(care, readings(0, 120, spo2=98)), "news2").message


def test_one_set_of_observations_by_hand_triggers():
    assert first(alerts(Vitals("p", 0, FIVE)), "news2").priority == "medium"


def test_losing_a_sensor_does_not_clear_the_score():
    lost = readings(120, 290, base=FIVE, resp=None)
    found = alerts(readings(0, 120, base=FIVE), lost, kind="physiological")
    assert [(a.state, a.signal_lost) for a in found] == [("raised", False), ("updated", True)]
