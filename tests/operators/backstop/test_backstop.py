import pytest

from operators.alerts.settings import AlertSettings
from operators.backstop.stage import BackstopStage, Extreme
from operators.events import Derived, Tick
from operators.messages import Limit, PatientSettings, Vitals
from tests.operators.alerts.beds import WELL, ramp, readings


def varying(t):
    return 72 + t % 2


def reports(*parts, until=400, extreme=True):
    """When each signal was first reported. Ticks come with readings, and once at the end."""
    events = []
    for message in (m for part in parts for m in (part if isinstance(part, list) else [part])):
        events += [message, Tick(float(message.t))] if type(message) is Vitals else [message]
    stage = BackstopStage("p", AlertSettings())
    out = stage.feed([*events, Tick(float(until))])
    assert [event for event in out if type(event) is not Extreme][:-1] == events
    found = [e for e in reversed(out) if type(e) is Extreme]
    return {e.signal: e.t for e in found if stage._bounds[e.signal].is_extreme(e.value) == extreme}


def leaping(t):
    return (0, 220, 180, 20, 260)[t % 5]


BEFORE = readings(0, 100, heart=varying)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"hr": 0, "pulse": None, "spo2": None}, {"hr": 106}),
        ({"hr": 0, "pulse": 0, "spo2": 0}, {"hr": 106}),
        ({"hr": 0, "resp": 0}, {"hr": 210}),
        ({"hr": 0, "resp": 0, "pulse": varying}, {}),
        ({"hr": 25, "pulse": varying}, {}),
        ({"hr": 190, "pulse": varying}, {"hr": 110}),
        ({"hr": varying, "pulse": 30}, {"pulse": 110}),
        ({"hr": varying, "pulse": 190}, {}),
        ({"hr": varying, "pulse": 0, "spo2": 0}, {}),
        (dict.fromkeys(WELL, 0), {}),
        ({"resp": 0}, {"resp": 110}),
        ({"spo2": 35}, {"spo2": 110}),
        ({"spo2": 127, "resp": -1, "temp": 24}, {}),
        ({"sbp": 280, "dbp": 279, "map": 280}, {}),
        ({"sbp": 31, "dbp": 30, "pulse": varying}, {}),
        ({"sbp": 31, "dbp": 30}, {"sbp": 210}),
        ({"sbp": 31, "dbp": 30, "pulse": None}, {"sbp": 110}),
    ],
)
def test_what_is_reported_and_when(change, expected):
    assert reports(BEFORE, readings(100, 300, **change)) == expected


def test_leaping_between_both_extremes_is_one_run_unless_a_live_sensor_disproves_it():
    def leaps(**change):
        return reports(BEFORE, readings(100, 300, **change), until=300)

    assert leaps(hr=leaping, pulse=None, spo2=None)["hr"] <= 118
    assert leaps(hr=leaping, pulse=varying) == {}
    assert leaps(hr=varying, pulse=leaping) == {}


def test_leads_that_were_shown_to_be_off_stay_so_when_the_oximeter_goes_too():
    off, both = {"hr": 0, "pulse": varying}, {"hr": 0, "pulse": None, "spo2": None}
    assert reports(BEFORE, readings(100, 250, **off), readings(250, 300, **both)) == {}
    assert reports(BEFORE, readings(100, 130, **off), readings(130, 300, **both)) == {"hr": 140}


def test_a_pulse_counted_in_a_waveform_disproves_a_zero():
    zeros = readings(100, 300, hr=0, pulse=None)
    beats = [e for m in zeros for e in (Derived(m.t, "pulse", 72, "ppg"), m)]
    assert reports(BEFORE, beats, until=300) == {}


@pytest.mark.parametrize(("seconds", "expected"), [(3, {}), (4, {"spo2": 110})])
def test_silence_does_not_end_a_run_and_its_deadline_needs_no_tick(seconds, expected):
    assert reports(BEFORE, readings(100, 100 + seconds, spo2=70)) == expected


def test_after_a_slide_one_extreme_reading_before_silence_is_enough():
    assert reports(BEFORE, readings(100, 161, spo2=ramp(100, 160, 92, 84.4))) == {"spo2": 170}


@pytest.mark.parametrize(("seconds", "expected"), [(15, ["hr", "pulse"]), (4, [])])
def test_a_fall_that_ends_in_silence_is_reported_unless_it_is_as_quick_as_a_slip(seconds, expected):
    def fall(to):
        return readings(100, 100 + seconds, heart=ramp(99, 99 + seconds, 72, to))

    assert sorted(reports(BEFORE, fall(25))) == expected
    assert sorted(reports(BEFORE, fall(38), extreme=False)) == expected


def test_a_short_artefact_neither_raises_nor_restarts_the_delay():
    assert reports(readings(0, 300, spo2=lambda t: 60 if t % 10 > 6 else 97)) == {}
    ill = readings(100, 300, spo2=lambda t: 97 if t in (105, 106) else 70)
    assert reports(BEFORE, ill) == {"spo2": 110}


def test_one_slow_reading_is_enough():
    assert reports(readings(0, 300, 60, spo2=lambda t: 70 if t == 180 else 97)) == {"spo2": 180}


def test_a_patients_own_extreme_limit_applies():
    own = PatientSettings("p", 0, {"spo2": Limit(very_low=70), "hr": Limit(very_high=110)})
    assert reports(own, readings(0, 30, spo2=75, hr=120)) == {"hr": 10}


def test_a_deadline_before_the_next_reading_is_not_waited_for():
    before = readings(0, 100, 5, base={"hr": 72})
    assert reports(before, readings(100, 200, 5, base={"hr": 0})) == {"hr": 105}
