import numpy as np
import pytest

from operators.messages import Limit, PatientSettings
from tests.operators.rhythm.bedside import beating, rhythm_findings, simulated, spoilt, story


def at_rates(*spells):
    """Each spell is beats a minute and seconds."""
    intervals = np.concatenate([np.full(round(r * s / 60), 60 / r) for r, s in spells])
    return beating(np.cumsum(intervals), int(intervals.sum()))


@pytest.mark.parametrize(
    ("rate", "condition"),
    [(22, "bradycardia"), (38, "bradycardia"), (144, "tachycardia"), (220, "tachycardia")],
)
def test_a_rate_beyond_its_limit_is_one_episode(rate, condition):
    messages = at_rates((75, 15), (rate, 30), (75, 30))
    assert story(messages) == [(condition, "present"), (condition, "absent")]


@pytest.mark.parametrize("rate", [41, 138])
def test_a_steady_rate_just_inside_its_limit_is_nothing(rate):
    assert story(at_rates((rate, 30))) == []


def varying(rate, swing, seed, seconds=600):
    """Beats that follow breathing at 14 a minute, with some scatter."""
    rng, times = np.random.default_rng(seed), [0.5]
    while times[-1] < seconds:
        change = swing * np.sin(2 * np.pi * times[-1] * 14 / 60) + rng.normal(0, swing / 2)
        times.append(times[-1] + 60 / rate * (1 + change))
    return beating(times, seconds)


@pytest.mark.parametrize(("swing", "seed"), [(0.04, 0), (0.06, 1), (0.08, 2)])
def test_sinus_variation_neither_raises_a_bradycardia_nor_splits_one(swing, seed):
    assert story(varying(42, swing, seed, 240)) == []
    assert story(varying(38, swing, seed, 240)) == [("bradycardia", "present")]


@pytest.mark.parametrize(("rate", "within"), [(33, 12), (38, 30)])
def test_a_further_fall_from_just_above_the_limit_is_found(rate, within):
    (t, finding), *_ = rhythm_findings(at_rates((42, 60), (rate, 60)))
    assert 60 < t <= 60 + within and rate <= finding.value < 40


def quoted(messages):
    texts = [f.message for _, f in rhythm_findings(messages) if f.message]
    return [int(text.split()[1]) for text in texts]


def test_a_rate_that_hovers_at_the_limit_is_one_episode_and_never_quoted_inside_it():
    messages = at_rates(*[(150, 10), (130, 20)] * 2)
    assert story(messages) == [("tachycardia", "present")]
    assert min(quoted(messages)) > 140


def test_a_sudden_tachycardia_is_announced_at_its_rate_and_kept_up_to_date():
    rates = quoted(at_rates((75, 15), (190, 20), (160, 25)))
    assert rates[0] == pytest.approx(190, abs=3) and rates[-1] == pytest.approx(160, abs=3)


@pytest.mark.parametrize(
    ("signal", "limit", "rate", "expected"),
    [
        ("hr", Limit(low=32), 38, []),
        ("pulse", Limit(low=32), 38, []),
        ("hr", Limit(low=32), 29, ["bradycardia"]),
        ("hr", Limit(low=55), 48, []),
        ("hr", Limit(very_low=50), 48, ["bradycardia"]),
        ("hr", Limit(high=170), 160, []),
        ("hr", Limit(very_high=120), 128, ["tachycardia"]),
    ],
)
def test_the_patients_own_limits_govern(signal, limit, rate, expected):
    own = PatientSettings("p1", 0.0, {signal: limit})
    assert [condition for condition, _ in story([own, *at_rates((rate, 30))])] == expected


def test_a_limit_that_is_taken_back_no_longer_governs():
    changes = [PatientSettings("p1", 0.0, {"hr": limit}) for limit in (Limit(low=32), None)]
    assert story([*changes, *at_rates((38, 30))]) == [("bradycardia", "present")]


def test_one_long_interval_and_a_few_fast_beats_are_nothing():
    assert story(at_rates((60, 15), (24, 2.5), (60, 10), (180, 2), (60, 10))) == []


@pytest.mark.parametrize("condition", ["bradycardia", "tachycardia"])
@pytest.mark.parametrize("sensors", ["ppg", "abp", "ecg,ppg"])
def test_any_clean_channel_is_enough(condition, sensors):
    assert story(simulated(condition, sensors, 80)) == [(condition, "present")]


def test_beats_lost_from_the_ecg_are_no_bradycardia_if_the_pulse_has_them():
    def every_third_second(times, ecg):
        return ecg * (times % 2.7 < 0.9)

    assert ("bradycardia", "present") in story(
        spoilt(simulated("stable", "ecg"), every_third_second)
    )
    assert story(spoilt(simulated("stable", "ecg,ppg"), every_third_second)) == []


def test_a_slower_pulse_does_not_deny_a_clean_fast_ecg():
    ecg = list(simulated("tachycardia", "ecg"))
    messages = sorted([*ecg, *simulated("stable", "ppg")], key=lambda message: message.t)
    assert story(messages) == [("tachycardia", "present")]
