"""The hours before the demonstration starts, so that the look-back has something to show.

The signals are the simulator's. The alerts and staff's actions are scripted, because running
hours through the pipeline would take longer than a newcomer should wait.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from operators.alerts.conditions.news2_chart import MEASURED, vital_points
from operators.alerts.findings import limit_finding
from operators.alerts.wording import amount, reading
from operators.messages import Admit, Limit, Observation, PatientSettings, Standby, Vitals
from operators.results import Alert, News2, Sample, Status
from operators.updates import VitalsUpdate
from simulators.scenarios import Plan
from simulators.ward import SimulatedWard
from wardstream.station.history.store import Update

NURSE = "Demo nurse"
SECONDS = 6 * 3600
STEP = 20
"""Seconds of history for which each simulated second stands."""
MOST_BEDS = 24
ROUND_EVERY, CUFF_EVERY = 7200, 900
ANSWERED_AFTER = 45
OWN_LIMITS = {"p3": {"hr": Limit(high=120)}, "p5": {"temp": Limit(high=38.0)}}
_PLANS = {
    "p1": Plan("opioid", onset=480, pace=12, lasts=42),
    "p3": Plan("haemorrhage", onset=660, pace=4, lasts=125),
    "p5": Plan("sepsis", onset=180, pace=3, lasts=150),
    "p8": Plan("hypoglycaemia", onset=300, pace=10, lasts=55),
}
_ALARMING = ("hr", "spo2", "resp", "temp", "glucose")
_VT_AT, _VT_FOR = 16_500, 40
_AWAY = ("p4", 9000, 1500)
"""Who goes to X-ray, when, and for how long."""


def earlier_hours(beds: int, seed: int, until: float, limits: dict[str, Limit]) -> Iterator[Update]:
    """The same seed gives the same patients as on the live ward. `limits` are the ward's."""
    start, names = until - SECONDS, [f"p{number + 1}" for number in range(min(beds, MOST_BEDS))]
    ward = SimulatedWard(seed=seed, plans=[_PLANS.get(name, Plan()) for name in names])
    bed_of = {admit.patient: admit.bed for admit in ward.admissions()}
    for name in names:
        yield Admit(name, start, bed_of[name], NURSE)
        if name in OWN_LIMITS:
            yield PatientSettings(name, start + 300, {**OWN_LIMITS[name]}, by=NURSE)
        if name == _AWAY[0]:
            yield Standby(name, start + _AWAY[1], 1800, "X-ray", NURSE)
    active: dict[str, Alert] = {}
    for elapsed in range(0, SECONDS, STEP):
        for message in ward.step():
            assert isinstance(message, Vitals)
            name, t = message.patient, start + elapsed
            if name == _AWAY[0] and 0 <= elapsed - _AWAY[1] < _AWAY[2]:
                yield VitalsUpdate(name, status=Status(t, bed_of[name], [], standby_left=60))
                continue
            values = {signal: x for signal, x in message.values.items() if x is not None}
            if name == "p1" and 0 <= elapsed - _VT_AT < _VT_FOR:
                values["hr"] = values["pulse"] = 180.0
            else:
                yield from _limit_alerts(name, t, values, limits, active)
            yield _results(name, bed_of[name], t, values, cuff=elapsed % CUFF_EVERY == 0)
            if elapsed % ROUND_EVERY == 600:
                yield Vitals(name, t + 30 * names.index(name), {"temp": values["temp"]}, by=NURSE)
                yield Observation(name, t + 30 * names.index(name), False, "alert", NURSE)
    for alert in active.values():
        yield replace(alert, t=until, state="cleared", message="back within limits")
    yield from _run_of_vt(seed, start + _VT_AT)


def _results(name: str, bed: str, t: float, values: dict[str, float], cuff: bool) -> VitalsUpdate:
    points = {parameter: vital_points(parameter, values[parameter]) for parameter in MEASURED}
    kept = [signal for signal in values if cuff or signal not in ("sbp", "dbp", "map")]
    samples = [Sample(t, signal, values[signal], values[signal], "clean") for signal in kept]
    score = News2(sum(points.values()), points, (), ())
    return VitalsUpdate(name, samples, status=Status(t, bed, [], score))


def _limit_alerts(
    name: str, t: float, values: dict[str, float], ward: dict[str, Limit], active: dict[str, Alert]
) -> Iterator[Alert]:
    for signal in _ALARMING:
        key, value, limit = f"{name}/{signal}", values[signal], ward[signal]
        low, high = limit.low or 0, OWN_LIMITS.get(name, {}).get(signal, limit).high or 0
        if key not in active and not low <= value <= high:
            side, crossed = ("below", low) if value < low else ("above", high)
            message = f"{reading(signal, value)}, {side} {amount(signal, crossed)}"
            active[key] = alert = Alert(
                f"{key}/{t:.0f}", name, t, "raised", "physiological", "limit", "medium", (signal,),
                message, finding=limit_finding(signal, value, value < low),
            )  # fmt: skip
            yield from (alert, _answered(alert, ANSWERED_AFTER))
        elif key in active and low + 2 <= value <= high * 0.98 and t > active[key].t + 300:
            message = f"back within limits: {reading(signal, value)}"
            yield replace(active.pop(key), t=t, state="cleared", message=message)


def _run_of_vt(seed: int, onset: float) -> Iterator[Update]:
    raised = Alert(
        "p1/vt", "p1", onset + 6, "raised", "physiological", "tachycardia", "high", ("ecg",),
        "ventricular tachycardia at 180/min", finding="vt",
    )  # fmt: skip
    yield from (raised, _answered(raised, 20))
    yield replace(raised, t=onset + _VT_FOR + 15, state="cleared", message="the run has ended")
    plan = Plan("vt", onset=16, pace=30)
    yield from SimulatedWard(seed=seed, start=onset - 16, sensors="ecg", plans=[plan]).messages(34)


def _answered(alert: Alert, after: float) -> Alert:
    return replace(alert, t=alert.t + after, state="acknowledged", by=NURSE, acknowledged=True)
