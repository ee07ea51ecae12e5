"""The six safety rules of docs/alerts.md. WARDSTREAM_SAFETY_SEEDS sets how many trials of each."""

from operators.alerts.findings import covers
from operators.bed import STAGES
from operators.events import Idle
from operators.messages import Vitals
from operators.results import Sample
from tests.safety.trials import DEVICES, HELD, ONSET, WELL, Trial, every_seed


@every_seed
def test_1_doubt_delays_and_never_cancels(seed):
    Trial(seed).fall_ill().add_anything().run().assert_sounds()


@every_seed
def test_2_worse_always_sounds(seed):
    trial = Trial(seed)
    other = {"spo2": 80} if "spo2" not in trial.emergency.values else {"sbp": 70, "dbp": 40}
    earlier = trial.emergency.milder if seed % 3 and trial.emergency.milder else other
    # Sometimes it was worse still at first, and had eased by the time that staff answered.
    if earlier is not other and trial.random.random() < 0.3:
        trial.change(trial.emergency.values, 40, 70)
    trial.change(earlier, 70, None if earlier is other else ONSET).fall_ill().add_faults()
    pause = trial.random.choice((None, 600, 86_400))
    trial.acknowledge(130, ONSET - trial.random.randrange(1, 30), seconds=pause).run()
    trial.assert_sounds()
    assert any(alert.state == "acknowledged" for alert in trial.alerts)


@every_seed
def test_3_the_present_outranks_the_past(seed):
    trial = Trial(seed).fall_ill().add_faults().add_backlog(WELL | {"glucose": 35}).run()
    trial.assert_sounds()
    signal = trial.emergency.signal
    samples = [s for s in trial.events if type(s) is Sample and s.signal == signal]
    live = {s.t: s.raw for s in samples if not s.history}
    sent = {t: row[signal] for t, row in trial.rows.items() if row and t >= ONSET}
    assert {t: live.get(t) for t in sent} == sent
    old = [alert for alert in trial.alerts if "glucose" in alert.signals]
    assert old and all(alert.past for alert in old)


BREACHES = (
    {"spo2": 78}, {"spo2": 89}, {"hr": 170, "pulse": 170}, {"hr": 38, "pulse": 38}, {"resp": 0},
    {"resp": 28}, {"sbp": 72, "dbp": 44, "map": 53}, {"hr": 0, "pulse": 0, "spo2": None},
    {"hr": 115, "pulse": 115, "resp": 23, "spo2": 93},
)  # fmt: skip


@every_seed
def test_3_what_alerts_live_is_reported_from_a_backlog(seed):
    """Breaches that are steady, broken by good readings, or a series of dips."""
    live, late = Trial(seed).lasting(500), Trial(seed).lasting(500)
    period, bad = live.random.choice(((10, 9), (4, 3), (90, 18), (300, 120), (30, 20)))
    for start in range(ONSET, ONSET + 300, period):
        live.change(BREACHES[seed % len(BREACHES)], start, start + bad)
    missed, back = range(ONSET - 20, ONSET + 340), ONSET + 345
    late.rows = live.rows | dict.fromkeys(missed)
    for t in missed[:: late.random.choice((1, -1))]:
        late.arrive(back, Vitals("p", t, live.rows[t]))

    def found(trial, past):
        alerts = (a for a in trial.run().alerts if a.kind == "physiological" and a.past == past)
        spans = (span for alert in alerts for span in alert.spans)
        spans = [span for span in spans if span.condition in ("limit", "news2")]
        return {span.finding for span in spans if span.finding} or {s.condition for s in spans}

    reported = found(late, past=True)
    assert all(any(covers(r, finding) for r in reported) for finding in found(live, past=False))


@every_seed
def test_3_a_burst_of_any_length_clears_nothing(seed):
    trial = Trial(seed).fall_ill()
    at, length = trial.end - 15, trial.random.choice((40, 600, 3700))
    for t in range(-length, 0):
        trial.arrive(at, Vitals("p", t, trial.wobble(WELL)))
    for seconds in range(2, trial.random.choice((2, 6))):
        trial.arrive(at, Idle(seconds))
    trial.run().assert_sounds()


@every_seed
def test_4_a_signal_lost_as_it_falls_is_as_urgent_as_its_last_value(seed):
    trial = Trial(seed).lasting(0)
    signals, last = trial.random.choice(((("hr", "pulse"), 25), (("spo2",), 78), (("sbp",), 76)))
    seconds = trial.random.randrange(10, 60)
    for n in range(1, seconds + 1):
        values = {s: round(WELL[s] + (last - WELL[s]) * n / seconds) for s in signals}
        trial.rows[ONSET + n - 1] = trial.wobble(WELL | values)
    trial.arrive(ONSET + seconds - 1, Idle(90))
    alarms = [a for a in trial.run().alerts if a.sounds and a.priority == "high"]
    assert signals[0] in alarms[0].signals and alarms[0].t <= ONSET + seconds + 10


@every_seed
def test_4_a_signal_lost_while_critical_is_as_urgent_as_it_was(seed):
    trial = Trial(seed if seed % 13 != 2 else seed + 7).fall_ill()
    lost = ONSET + trial.random.randrange(6, 15)
    if seed % 2:
        trial.change(dict.fromkeys(trial.emergency.values), lost).add_anything()
    else:
        trial.add_faults().rows |= dict.fromkeys(range(lost, trial.end))
        trial.arrive(trial.end - 1, Idle(90))
    trial.run().assert_sounds()


@every_seed
def test_4_a_bed_is_measured_or_says_that_it_is_not(seed):
    trial = Trial(seed)
    device = trial.random.choice((*DEVICES[:2], tuple(WELL)))
    nothing = (None, -1, HELD)[seed % 3] if len(device) > 2 else (None, -1)[seed % 2]
    within = 200 if nothing == HELD else 45
    trial.end = ONSET + within + 10
    trial.rows = {t: trial.wobble(WELL) for t in range(trial.end)}
    trial.acknowledge(*trial.random.sample(range(ONSET), 2))
    if trial.random.random() < 0.5:
        trial.add_backlog().rows[ONSET - 1] = trial.wobble(WELL)
    for t in range(ONSET, trial.end):
        last = trial.rows[ONSET - 1]
        trial.rows[t] |= {s: last[s] if nothing == HELD else nothing for s in device}
    latest = {a.id: a for a in trial.run().alerts if a.t <= ONSET + within}.values()
    shown = [a for a in latest if a.kind == "technical" and a.state != "cleared"]
    assert any(device[0] in alert.signals for alert in shown)


@every_seed
def test_5_a_failing_stage_stops_no_alert_and_shows(seed, monkeypatch):
    """Beds, partitions and topics are isolated by the dataflow, and tested in tests/flows."""
    broken = ("vitals", "alerts", "trends")[seed % 3]
    trial = Trial(seed).fall_ill().add_anything()

    def fail(self, events):
        raise ZeroDivisionError

    def breaking(t):
        if t >= ONSET - 30:
            monkeypatch.setattr(next(s for s in STAGES if s.name == broken), "feed", fail)

    trial.run(breaking).assert_sounds()
    assert trial.failed == {broken}
    assert any(alert.condition == "sensor_fault" and not alert.signals for alert in trial.alerts)


SHOWN_SILENTLY = (
    ({"spo2": 90}, 1800), ({"resp": 28}, 1800), ({"hr": 135, "pulse": 135}, 1800),
    ({"hr": 115, "pulse": 115, "resp": 23, "spo2": 93}, 1800), ({"spo2": 86}, 360),
    ({"sbp": 82}, 360), ({"map": 56}, 360), ({"hr": 145, "pulse": 145}, 360),
    ({"hr": 37, "pulse": 37}, 360), ({"spo2": None, "pulse": None}, 1200),
    ({"sbp": None, "dbp": None, "map": None}, 1200), (dict.fromkeys(WELL), 300),
    (dict.fromkeys(WELL, HELD), 300),
)  # fmt: skip


@every_seed
def test_6_what_is_shown_silently_and_goes_on_is_called_in_time(seed):
    values, within = SHOWN_SILENTLY[seed % len(SHOWN_SILENTLY)]
    trial = Trial(seed).lasting(within + 70).change(values, ONSET)
    if HELD not in values.values():
        step = trial.random.choice((1, 2, 10, 30))
        trial.rows = {t: row if t % step == 0 else None for t, row in trial.rows.items()}
    trial.acknowledge(trial.random.randrange(ONSET))
    first, *_ = found = [alert for alert in trial.run().alerts if alert.t > ONSET]
    call = next(alert for alert in found if alert.sounds)
    assert first.silent and call.reason and call.t <= ONSET + within


@every_seed
def test_6_a_high_alert_is_never_silent_and_is_latched_until_it_is_answered(seed):
    trial = Trial(seed)
    passes = ONSET + trial.emergency.within + 5
    trial.lasting(passes - ONSET + 720).change(trial.emergency.values, ONSET, passes)
    answer = trial.random.choice((None, passes + trial.random.randrange(200, 500)))
    trial.acknowledge(*filter(None, [answer])).run()
    own = [alert for alert in trial.alerts if alert.id == trial.alarm().id]
    latched = next(alert for alert in own if alert.latched)
    quiet = next(alert for alert in own if alert.t > ONSET and not alert.sounds)
    assert (latched.priority, latched.sounds) == ("high", True)
    assert abs(quiet.t - (answer or latched.t + 600)) <= 1
    assert not any(alert.silent and alert.priority == "high" for alert in trial.alerts)
