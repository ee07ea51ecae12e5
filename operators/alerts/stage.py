"""The alert stage: hands each event to the step that needs it, and decides on ticks.

Ticks may be a minute apart. A step that waits for a time says when it is due, and that second is
then decided too, before any later data are taken in.
"""

import math

import numpy as np

from operators.alerts.calls.policy import policy_for
from operators.alerts.care import Care, StandbyTimer
from operators.alerts.conditions import no_data
from operators.alerts.conditions.cause import Context
from operators.alerts.conditions.early_warning import (
    least_probability,
    warning_key,
)
from operators.alerts.conditions.learning import learn_intervals
from operators.alerts.findings import depth_of
from operators.alerts.migration import migrated
from operators.alerts.profiles import DEFAULT
from operators.alerts.sensors.cadence import SLOW_STEP
from operators.alerts.settings import AlertSettings
from operators.alerts.state import AlertState
from operators.alerts.traits import SLOT
from operators.backstop.runs import Extreme
from operators.conditions import TECHNICAL
from operators.events import (
    Chunk,
    Derived,
    End,
    Event,
    Evidence,
    Finding,
    Past,
    PastFinding,
    Refresh,
    Tick,
)
from operators.messages import (
    Acknowledge,
    Admit,
    BeatValues,
    Discharge,
    Observation,
    PatientSettings,
    Standby,
    Vitals,
)
from operators.results import Beat, ChannelQuality, Forecast, Risk, Rules, Sample, Status, Trend
from operators.stage import Stage

__all__ = ["AlertStage", "AlertState"]

_PASSED_ON = frozenset((Risk, Beat, ChannelQuality))


class AlertStage(Stage[AlertSettings, AlertState]):
    __slots__ = ("_context", "_own_extremes", "_own_limits", "_policy", "_profile", "_sent")

    name = "alerts"
    state_type = AlertState

    def __init__(self, patient: str, settings: AlertSettings) -> None:
        super().__init__(patient, settings)
        self._use(self.state)

    @classmethod
    def warm_up(cls, settings: AlertSettings) -> None:
        learn_intervals(["hr", "resp"], np.tile([70.0, 15.0], (8, 1)), settings.baseline)

    def restore(self, snapshot: bytes) -> None:
        self._use(migrated(self.patient, snapshot))
        if self.state.alarms.immediate != self._policy.immediate:
            self.state.alarms.reconsider()

    def restart(self) -> None:
        self._use(self.state.restarted())

    def feed(self, events: list[Event]) -> list[Event]:
        state, context, out, self._sent = self.state, self._context, list[Event](), 0
        assessment, sensors, bounds = state.assessment, context.sensors, context.bounds
        histories, unlikely = sensors.histories, least_probability(self.settings)
        holding, plain = context.holding, not (assessment.dips or sensors.line.flat)
        for event in events:
            if type(event) is Sample:
                if not (event.history or event.manual):
                    t, signal, value = event.t, event.signal, event.value
                    if state.due < t:
                        self._catch_up(t, out)
                    if not (
                        value
                        and plain
                        and event.state == "clean"
                        and signal in histories
                        and histories[signal].observe_usual(t, value, bounds[signal])
                    ):
                        if assessment.take_sample(context, event):
                            self._wake(t)
                        plain = not (assessment.dips or sensors.line.flat)
            elif type(event) is Trend:
                if event.probability >= unlikely or (
                    holding and warning_key(event.signal) in holding
                ):
                    assessment.take_trend(context, event)
            elif type(event) is Forecast:
                history = histories.get(event.signal)
                if history and (
                    history.step < SLOW_STEP or event.signal not in assessment.outlooks
                ):
                    assessment.take_forecast(context, event)
            elif type(event) is Tick:
                if state.due < event.t:
                    self._catch_up(event.t, out)
                self._decide(event.t, out, on_tick=True)
            elif type(event) is Vitals:
                if state.due < event.t:
                    self._catch_up(event.t, out)
                if event.by:
                    assessment.take_by_hand(context, event)
                else:
                    sensors.note_vitals(event)
                    plain = not (assessment.dips or sensors.line.flat)
            elif type(event) is Chunk:
                sensors.note_chunk(event)
            elif type(event) not in _PASSED_ON:
                self._other(event, out)
                state, context = self.state, self._context
                assessment, sensors, bounds = state.assessment, context.sensors, context.bounds
                histories, holding = sensors.histories, context.holding
            out.append(event)
        if self._sent:
            del state.alarms.outbox[: self._sent]
        return out

    def _other(self, event: Event, out: list[Event]) -> None:
        state, context, sensors = self.state, self._context, self._context.sensors
        if type(event) is Derived:
            sensors.note_derived(event)
        elif type(event) is Extreme:
            self._catch_up(event.t, out)
            state.assessment.take_extreme(context, event)
            self._wake(event.t)
        elif type(event) is BeatValues:
            if any(event.values.values()):
                sensors.heard["beat"] = sensors.tick
        elif type(event) is Finding:
            state.assessment.holding.report(event, sensors.tick)
        elif type(event) is Evidence:
            sensors.note_evidence(event)
        elif type(event) is Refresh:
            out.append(self._status(max(event.t, sensors.tick)))
        elif type(event) is Past:
            state.backlogs.take(context, event)
            self._wake(-math.inf if state.backlogs.reports else state.backlogs.due)
        elif type(event) is PastFinding:
            state.backlogs.take_finding(context, event)
            self._wake(-math.inf)
        elif isinstance(event, Admit | PatientSettings | Observation | Standby):
            self._instruct(event, out)
        elif isinstance(event, Acknowledge | Discharge | End) and sensors.tick > -math.inf:
            self._answer(event, out)

    def _instruct(
        self, event: Admit | PatientSettings | Observation | Standby, out: list[Event]
    ) -> None:
        state, care, sensors = self.state, self.state.chart.care, self._context.sensors
        if isinstance(event, Admit):
            care.bed = event.bed or care.bed
        elif isinstance(event, Observation):
            care.observe(event, sensors.tick)
            state.assessment.trigger.observed = state.assessment.observations.observed = True
        elif isinstance(event, Standby):
            reason = event.reason if event.seconds else ""
            state.standby = StandbyTimer(event.seconds, sensors.tick, reason)
            state.alarms.set_standby(sensors.tick, bool(event.seconds))
            if sensors.tick > -math.inf:
                self._send(out, status=True)
        else:
            care.change(event)
            self._use(state)
            state.rules_changed = bool(sensors.intervals)
            sensors.watch_all()
            state.alarms.reconsider()
        if sensors.tick > -math.inf:
            self._wake((sensors.tick // SLOT + 1) * SLOT)

    def _answer(self, event: Acknowledge | Discharge | End, out: list[Event]) -> None:
        """These cannot wait for a tick: a silent bed's are far apart, and may never come."""
        state, context, tick = self.state, self._context, self._context.sensors.tick
        if isinstance(event, Acknowledge):
            # A detector gives no depth, so an answer to its alarm covers the present rate.
            hr = context.sensors.histories.get("hr")
            depth = depth_of("hr", hr.value, context.bounds["hr"]) if hr else 0.0
            depths = {"tachycardia": depth, "bradycardia": depth}
            state.alarms.acknowledge(tick, event, self._policy, depths)
            self._wake(state.alarms.due)
        elif isinstance(event, Discharge):
            state.alarms.clear_all(tick, "the patient was discharged")
        else:
            state.assessment.finish(context)
            state.backlogs.finish(context, math.inf)
            self._publish(tick, clearing=False)
        self._send(out, status=False)
        if isinstance(event, Discharge):
            self._use(AlertState(alarms=state.alarms))

    def _wake(self, t: float) -> None:
        tick = self._context.sensors.tick
        if t < self.state.due and tick > -math.inf:
            self.state.due = float(math.ceil(t if t > tick + 1 else tick + 1))

    def _catch_up(self, t: float, out: list[Event]) -> None:
        """Decide each second before `t` that a step has asked for."""
        state, sensors = self.state, self._context.sensors
        while state.due < t:
            due, state.due = state.due, math.inf
            if due > sensors.tick > -math.inf:
                self._decide(due, out, on_tick=False)

    def _decide(self, t: float, out: list[Event], on_tick: bool) -> None:
        state, context = self.state, self._context
        assessment, alarms = state.assessment, state.alarms
        if t <= state.decided_until:
            return
        state.decided_until, state.due = -math.inf, math.inf
        if context.sensors.tick == -math.inf:
            context.care.observed_at = dict.fromkeys(context.care.observed_at, t)
        answered_at = (
            alarms.answered_at(no_data.KEY) if no_data.KEY in context.holding else -math.inf
        )
        slots = assessment.review(context, t, answered_at)
        if slots:
            self._learn_baseline()
        if state.standby.seconds:
            self._review_standby(t)
        if state.backlogs.replays:
            state.backlogs.finish(context, t)
            self._wake(state.backlogs.due)
        if assessment.unconfirmed:
            alarms.episodes.prolong(t)
        if assessment.holding.changed or alarms.due <= t or state.backlogs.reports:
            self._publish(t)
        if alarms.due < state.due or assessment.due < state.due:
            self._wake(alarms.due if alarms.due < assessment.due else assessment.due)
        if alarms.outbox or (slots and on_tick):
            if alarms.told:
                alarms.reword(self._policy)
            self._send(out, status=bool(slots) and on_tick)

    def _publish(self, t: float, clearing: bool = True) -> None:
        state, holding = self.state, self.state.assessment.holding
        changes = [*holding.changes(), *state.backlogs.reports]
        state.alarms.step(self.patient, t, changes, self._policy, clearing)
        holding.handed_on()
        state.backlogs.reports = []

    def _learn_baseline(self) -> None:
        state, context, settings = self.state, self._context, self.settings
        sensors, assessment = context.sensors, state.assessment
        settled = (
            sensors.tick - state.baseline.learnt_at >= settings.baseline.relearn_after
            and {cause.condition for cause in context.holding.values()} <= TECHNICAL
            and assessment.window.is_quiet(settings.deterioration)
        )
        doubts = assessment.doubts
        if learnt := state.baseline.review(
            sensors, doubts, settled, context.bounds, settings.baseline
        ):
            sensors.intervals |= learnt
            state.rules_changed = True

    def _review_standby(self, t: float) -> None:
        state, context = self.state, self._context
        lost = (c for c in context.holding.values() if c.condition in ("no_data", "lead_off"))
        off = context.sensors.away().union(*(cause.signals or ("",) for cause in lost))
        state.standby = state.standby.advanced(t, off)
        if state.standby.seconds:
            self._wake(state.standby.began + state.standby.seconds)
        else:
            state.alarms.set_standby(t, False)

    def _send(self, out: list[Event], status: bool) -> None:
        state, sensors, bounds = self.state, self._context.sensors, self._context.bounds
        alerts, self._sent = state.alarms.outbox[self._sent :], len(state.alarms.outbox)
        out += alerts
        if state.rules_changed:
            intervals = {s: sensors.interval(s, bounds[s]) for s in sensors.intervals}
            out.append(Rules(self.patient, sensors.tick, intervals))
            state.rules_changed = False
        if status or alerts:
            out.append(self._status(sensors.tick))

    def _status(self, t: float) -> Status:
        state, care, due = self.state, self.state.chart.care, self.state.assessment.observations.due
        return Status(
            t,
            care.bed,
            state.alarms.active() if state.alarms.told else [],
            state.assessment.score,
            self._own_limits,
            self._own_extremes,
            care.spo2_scale,
            care.round_interval,
            None if due is None else due - t,
            state.standby.left(t),
            state.standby.reason,
            self._profile,
        )

    def _use(self, state: AlertState) -> None:
        """Sets what is kept beside the state, and follows from it."""
        self.state, settings, care = state, self.settings, state.chart.care
        bounds, ward = care.bounds(settings), Care().bounds(settings)
        assessment = state.assessment
        self._context = Context(
            assessment.sensors, care, bounds, settings, assessment.holding.causes
        )
        self._profile = care.profile if care.profile in settings.all_profiles else DEFAULT
        self._policy = policy_for(settings, self._profile)
        self._own_limits = {s: b.limits for s, b in bounds.items() if b.limits != ward[s].limits}
        self._own_extremes = {
            s: b.extreme_limits
            for s, b in bounds.items()
            if b.extreme_limits != ward[s].extreme_limits
        }
