"""What a bed's alerts do when old data come in a burst, or a device's clock is set."""

import pytest

from operators.events import Idle
from operators.messages import Acknowledge, Vitals
from operators.results import Sample
from tests.operators.alerts.beds import alerts, of_type, readings, watch

NOW, YEAR = 20_000, 365 * 86_400
PAUSE = [Idle(seconds) for seconds in range(2, 6)]


def heart(t):
    return 72 + t // 60 % 2 + t % 2


def ill(start, end, step=1):
    return readings(start, end, step, heart=heart, spo2=75)


def old(start, end, dip_at=None):
    def spo2(t):
        return 80 if dip_at is not None and 0 <= t - dip_at < 90 else 97

    return readings(start, end, heart=heart, spo2=spo2)


def live_story(found):
    return [(a.state, a.priority) for a in found if a.kind == "physiological" and not a.past]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("length", "then"), [(600, PAUSE), (600, [Acknowledge("p", 0, "none")]), (3600, []), (8000, [])]
)
def test_a_burst_clears_no_live_alert_and_its_dips_are_past(length, then, newest_first):
    burst = old(NOW - length, NOW, dip_at=NOW - 300)[:: -1 if newest_first else 1]
    found = alerts(ill(NOW, NOW + 100), burst, then, ill(NOW + 100, NOW + 150), policy="ward")
    assert len({a.id for a in found if not a.past}) == 1
    assert set(live_story(found)) <= {("raised", "high"), ("updated", "high")}
    assert [a.finding for a in found if a.past and a.state == "raised"] == ["desaturation"]


@pytest.mark.parametrize("dip_at", [NOW - 1000, NOW - 500])
def test_a_dip_in_a_burst_is_not_live_on_a_well_bed(dip_at):
    found = alerts(old(NOW, NOW + 100), old(NOW - 1000, NOW, dip_at), old(NOW + 100, NOW + 150))
    assert found and all(alert.past for alert in found)


@pytest.mark.parametrize("then", [[], PAUSE])
def test_a_burst_for_a_time_already_seen_clears_nothing_even_if_nothing_follows(then):
    seen = [*old(NOW - 1500, NOW), *ill(NOW, NOW + 100)]
    again = readings(NOW - 1400, NOW - 700, heart=lambda t: 80 + t % 2)
    assert "cleared" not in {alert.state for alert in alerts(seen, again, then)}


def test_a_clock_set_back_on_an_alerting_bed_is_live_again_within_seconds():
    set_back = [e for n in range(12) for e in (*ill(5000 + n, 5001 + n), Idle(n + 1))]
    events = watch(ill(NOW, NOW + 100), set_back, ill(5012, 5040))
    assert len([s for s in of_type(Sample, events) if s.signal == "spo2" and not s.history]) == 140


@pytest.mark.parametrize("step", [1, 60])
def test_a_clock_set_a_year_ahead_fires_no_timer(step):
    parts = ill(0, 180, step), Acknowledge("p", 0), ill(180, 300, step)
    events = watch(*parts, ill(YEAR + 300, YEAR + 480, step), policy="ward")
    found = alerts(*parts, ill(YEAR + 300, YEAR + 480, step), policy="ward")
    assert {alert.kind for alert in found} == {"physiological"}
    answered = next(i for i, alert in enumerate(found) if alert.acknowledged)
    assert not any(alert.sounds for alert in found[answered:])
    assert of_type(Sample, events)[-1].t == YEAR + 480 - step


def test_an_hour_ahead_is_a_set_clock_if_the_reading_came_on_time_and_otherwise_a_gap():
    def minutes(start):
        return readings(start, start + 600, 60, heart=heart)

    assert alerts(minutes(0), Idle(59), minutes(600 + 3600)) == []
    assert alerts(minutes(0), minutes(600 + 3600))[0].condition == "no_data"


def test_spot_checks_months_apart_are_not_moved_together():
    visits = [Vitals("p", 90.0 * 86_400 * n, {"sbp": 120 + n}) for n in range(4)]
    assert "round_overdue" in {alert.condition for alert in alerts(visits)}
