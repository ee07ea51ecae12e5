import numpy as np
import pytest
from scipy.stats import norm

from operators.alerts.conditions.ant_miner import _best_path, mine_intervals
from operators.alerts.conditions.learning import learn_intervals
from operators.alerts.conditions.mixture import normal_posterior
from operators.alerts.settings import AlertSettings, BaselineSettings, DeteriorationSettings
from operators.alerts.stage import AlertStage
from operators.events import Derived, Evidence, Tick
from operators.results import Alert, Rules, Sample
from tests.operators.alerts.beds import (
    WELL,
    alerts,
    conditions,
    first,
    of_type,
    ramp,
    readings,
    story,
    watch,
)

FULL = WELL | {"sbp": 124, "dbp": 72, "map": 89, "temp": 36.8}


def after_training(seconds=130, base=FULL, **changes):
    return readings(0, 200, base=base) + readings(200, 200 + seconds, base=base, **changes)


@pytest.fixture
def contaminated():
    rng = np.random.default_rng(1)
    records = rng.normal((70, 15), (2, 1), (60, 2))
    records[:4, 0] += 45
    return records


def test_the_mixture_settles_where_expectation_maximisation_should(contaminated):
    records = np.concatenate(
        (contaminated, np.random.default_rng(2).normal((80, 16), (40, 9), (15, 2)))
    )
    posterior = normal_posterior(records, (np.arange(75) < 60).astype(float), np.ones(2))
    joint = []
    for weights in (posterior, 1 - posterior):
        mean = np.average(records, 0, weights)
        spread = np.sqrt(np.average((records - mean) ** 2, 0, weights) + 1)
        joint.append(weights.mean() * norm.pdf(records, mean, spread).prod(axis=1))
    np.testing.assert_allclose(posterior, joint[0] / sum(joint), atol=1e-3)
    assert (posterior[:4] < 0.5).all()
    assert (posterior[4:60] > 0.5).all()


def test_the_ants_give_up_a_normal_record_to_shut_out_many_abnormal_ones():
    records = np.concatenate((np.linspace(60, 80, 59), [100], np.linspace(85, 99, 20)))[:, None]
    settings = BaselineSettings(uncovered_share=0.1)
    mined = mine_intervals(records, np.arange(80) < 60, settings, np.random.default_rng(0))
    assert mined.tolist() == [[60, 80]]


def test_learning_is_repeatable_and_leaves_artefacts_out(contaminated):
    learnt = learn_intervals(["hr", "resp"], contaminated, BaselineSettings())
    assert learnt == learn_intervals(["hr", "resp"], contaminated, BaselineSettings())
    assert learnt["hr"] == (50, 90)


def test_a_variable_signal_gets_a_wider_interval_than_the_least():
    records = np.random.default_rng(0).uniform(50, 110, (60, 1))
    low, high = learn_intervals(["hr"], records, BaselineSettings())["hr"]
    assert low < 55 < 105 < high


def test_training_needs_no_kernel_that_warming_up_left_out():
    AlertStage.warm_up(AlertSettings())
    for base in ({"hr": 72}, FULL):
        assert of_type(Rules, watch(readings(0, 200, base=base)))
    assert len(_best_path.signatures) == len(normal_posterior.signatures) == 1


def test_rules_are_published_after_training_and_a_constant_signal_gets_room():
    (rules,) = of_type(Rules, watch(readings(0, 200)))
    assert 170 <= rules.t <= 195
    assert rules.intervals == {
        "hr": (52, 92),
        "pulse": (52, 92),
        "resp": (10, 20),
        "spo2": (94, 100),
    }


def test_illness_during_training_alerts_at_once_and_is_not_learnt():
    events = watch(readings(0, 260, spo2=85, heart=140))
    intervals = of_type(Rules, events)[0].intervals
    assert intervals["spo2"][0] >= 92
    assert intervals["hr"][1] <= 130
    found = alerts(readings(0, 260, spo2=85, heart=140))
    assert found[0].t < 40
    assert "cleared" not in {alert.state for alert in found}


def test_baselines_are_relearnt_but_never_during_an_alert():
    def learnt(**changes):
        messages = after_training(500, WELL, heart=85, **changes)
        return of_type(Rules, watch(messages, baseline=BaselineSettings(relearn_after=200)))

    assert [rules.intervals["hr"][1] for rules in learnt()] == [92, 105]
    assert len(learnt(spo2=88)) == 1


def test_a_sensor_added_later_is_learnt_without_touching_the_others():
    early, late = of_type(Rules, watch(after_training(200, WELL, heart=85, temp=36.8)))
    assert late.intervals == early.intervals | {"temp": (36.0, 37.6)}


def test_two_sensors_moving_within_their_limits_are_a_deterioration():
    found = alerts(after_training(heart=104, resp=22), readings(330, 430, base=FULL))
    assert story(found) == [
        ("raised", "deterioration", "medium"),
        ("cleared", "deterioration", "medium"),
    ]
    assert 245 <= found[0].t <= 260
    assert "heart rate 104/min (normal up to 92/min)" in found[0].message


@pytest.mark.parametrize(
    "changes",
    [
        {"heart": 110},
        {"sbp": 170, "dbp": 105, "map": 127},
        {"pulse": 105, "spo2": 93},
        {"resp": 22},
    ],
)
def test_one_sensor_or_one_quantity_is_one_witness(changes):
    assert alerts(after_training(**changes), kind="physiological") == []


def test_vitals_derived_from_one_sensor_are_one_witness():
    def from_sources(*sources):
        messages = after_training(base={"hr": 72, "resp": 15}, hr=104, resp=22)
        notes = [
            Derived(0, s, 1, source) for s, source in zip(("hr", "resp"), sources, strict=True)
        ]
        return conditions(scripted_derived(messages, notes))

    assert from_sources("radar", "radar") == set()
    assert from_sources("ecg", "radar") == {"deterioration"}


def scripted_derived(messages, notes):
    events = []
    for message in messages:
        events += [
            *notes,
            *(Sample(message.t, s, v, v, "clean") for s, v in message.values.items()),
        ]
        events.append(Tick(message.t))
    return of_type(Alert, AlertStage("p", AlertSettings()).feed(events))


def test_other_evidence_is_a_witness():
    evidence = Evidence("systolic_timing", True, "PEP/LVET is rising")
    assert "PEP/LVET" in first(alerts(evidence, after_training(heart=104)), "deterioration").message
    assert alerts(evidence, after_training()) == []


def test_k_and_the_window_are_settings():
    ill = after_training(heart=104, resp=22)
    assert alerts(ill, deterioration=DeteriorationSettings(sensors=3)) == []
    assert alerts(ill, deterioration=DeteriorationSettings(window=20))[0].t < 230


def test_a_passing_change_and_a_recovery_are_no_deterioration():
    assert alerts(after_training(30, heart=104, resp=22), readings(230, 330, base=FULL)) == []
    assert alerts(readings(0, 200, heart=108, resp=21), readings(200, 330)) == []


def test_losing_a_witness_does_not_clear_a_deterioration():
    lost = readings(330, 520, base=FULL, heart=104, resp=None)
    found = alerts(after_training(heart=104, resp=22), lost, kind="physiological")
    assert (found[-1].state, found[-1].signal_lost) == ("updated", True)


@pytest.mark.parametrize(
    "changes",
    [
        {"hr": 25},
        {"pulse": 150},
        {"temp": 24},
        {"temp": 34.5},
    ],
)
def test_a_lone_implausible_change_is_a_sensor_fault_that_clears(changes):
    found = alerts(after_training(60, **changes), readings(260, 330, base=FULL))
    assert [(a.state, a.condition) for a in found] == [
        ("raised", "sensor_fault"),
        ("cleared", "sensor_fault"),
    ]
    assert found[0].signals == tuple(changes)


def test_a_heart_rate_of_zero_beside_a_normal_pulse_is_technical():
    assert {alert.kind for alert in alerts(after_training(hr=0))} == {"technical"}


@pytest.mark.parametrize(
    "changes",
    [
        {"spo2": 70},
        {"spo2": 35},
        {"sbp": 300},
        {"hr": 190},
        {"pulse": 30},
        {"hr": 190, "sbp": 75, "dbp": 45, "map": 55},
        {"hr": 190, "pulse": None},
        {"hr": ramp(200, 260, 72, 165)},
        {"hr": ramp(200, 260, 72, 30)},
        {"spo2": 50, "resp": 4},
    ],
)
def test_what_a_body_can_do_is_believed(changes):
    found = alerts(after_training(**changes), kind="physiological")
    named = {signal for alert in found if alert.condition == "limit" for signal in alert.signals}
    assert next(iter(changes)) in named
    assert found[-1].priority == "high"
