"""Tells staff of a stage that keeps failing, and of emergencies that the alert stage misses.

It needs neither the timeline nor the alert stage.
"""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from operators.alerts.alarms import Alarms
from operators.alerts.calls.policy import policy_for
from operators.alerts.care import Care
from operators.alerts.conditions.cause import Cause, Ending
from operators.alerts.conditions.detectors import MONITOR, finding_key
from operators.alerts.conditions.holding import Holding
from operators.alerts.conditions.limits import limit_cause, limit_key
from operators.alerts.episodes.tracker import Episodes
from operators.alerts.sensors.breaches import Breach
from operators.alerts.settings import AlertSettings
from operators.alerts.wording import reading
from operators.backstop.runs import Extreme
from operators.conditions import TECHNICAL
from operators.events import Event, Finding, StageFailed, Tick
from operators.messages import Acknowledge, Discharge, PatientSettings, Vitals
from operators.results import Alert, Status
from operators.stage import Stage
from operators.vitals.validity import in_range

# One bad message makes a stage raise twice, and the alert stage reports that by itself.
EXCEPTIONS_THAT_PERSIST = 5
# Seconds without an exception. Longer than the step of a monitor that sends once a minute.
RECOVERED_AFTER = 90.0
_WOKEN_BY = frozenset((StageFailed, PatientSettings, Discharge))


class WatchdogState(Struct, omit_defaults=True):
    care: Care = field(default_factory=Care)
    exceptions: int = 0
    stages: list[str] = []
    failed_at: float = -math.inf
    now: float = -math.inf
    holding: Holding = field(default_factory=Holding)
    alarms: Alarms | None = None
    """None while all is well."""
    alert: Alert | None = None
    """Of an older checkpoint, until it is opened."""


class WatchdogStage(Stage[AlertSettings, WatchdogState]):
    __slots__ = ()

    name = "watchdog"
    step = "alerts"
    follows_limits = True
    state_type = WatchdogState

    def restore(self, snapshot: bytes) -> None:
        super().restore(snapshot)
        state = self.state
        if (alert := state.alert) is not None:
            state.holding.causes[MONITOR], state.alert = _failure(alert.message), None
            self._alarms().adopt(MONITOR, state.holding.causes[MONITOR], alert)

    def feed(self, events: list[Event]) -> list[Event]:
        idle = not self.state.exceptions and self.state.alarms is None
        if idle and _WOKEN_BY.isdisjoint(map(type, events)):
            return events
        failures = [event for event in events if type(event) is StageFailed]
        standing_in = any(failure.stage == "alerts" and failure.undecided for failure in failures)
        ticking = Tick in map(type, events)
        out: list[Event] = []
        for event in events:
            state = self.state
            if type(event) is StageFailed:
                self._count(event)
                if not ticking:
                    self._decide(event.t, out)
                continue
            if type(event) is Tick and (state.exceptions or state.alarms):
                self._decide(event.t, out)
            elif type(event) is PatientSettings:
                state.care.change(event)
                if state.alarms:
                    state.alarms.reconsider()
            elif type(event) is Discharge:
                self._alarms().clear_all(state.now, "the patient was discharged")
                out += self._alarms().take()
                self.state = WatchdogState()
            elif type(event) is Status and state.alarms:
                event = replace(event, alerts=[*event.alerts, *state.alarms.active()])
            elif type(event) is Acknowledge and state.alarms:
                policy = policy_for(self.settings, state.care.profile)
                state.alarms.acknowledge(state.now, event, policy)
                out += state.alarms.take()
            elif standing_in or state.holding.causes:
                self._follow_emergency(event, standing_in)
            out.append(event)
        return out

    def _count(self, failure: StageFailed) -> None:
        state = self.state
        state.exceptions += failure.exceptions
        state.failed_at = max(failure.t, state.now, 0.0)
        if failure.stage not in state.stages:
            state.stages.append(failure.stage)
        if state.exceptions >= EXCEPTIONS_THAT_PERSIST and MONITOR not in state.holding.causes:
            message = (
                f"Not monitored reliably: the {' and '.join(state.stages)} stage keeps failing. "
                "Check the patient, and call technical support"
            )
            state.holding.settle(MONITOR, _failure(message))

    def _follow_emergency(self, event: Event, standing_in: bool) -> None:
        """One that it has taken on stays its own until it is seen to end."""
        state, holding, limits = self.state, self.state.holding, self.settings.limits
        if type(event) is Extreme and (standing_in or limit_key(event.signal) in holding.causes):
            bounds, held = state.care.bounds(self.settings)[event.signal], holding.causes
            breach = Breach(event.t, event.value, event.value, bounds.is_extreme(event.value))
            holding.settle(limit_key(event.signal), limit_cause(event.signal, breach, bounds, held))
        elif type(event) is Finding and event.condition not in TECHNICAL:
            if (standing_in and event.priority == "high") or finding_key(event) in holding.causes:
                holding.report(event, state.now)
        elif type(event) is Vitals:
            for signal, value in event.values.items():
                cause = holding.causes.get(limit_key(signal))
                if not (cause and cause.worst and value and in_range(signal, value)):
                    continue
                # The backstop reports again after each delay, for as long as it goes on.
                over = event.t - cause.worst[0] > 2 * limits.extreme_delay
                if over and state.care.bounds(self.settings)[signal].excess(value) <= 0:
                    ending = Ending(f"back within limits: {reading(signal, value)}")
                    holding.settle(limit_key(signal), ending)

    def _decide(self, t: float, out: list[Event]) -> None:
        state, holding, alarms = self.state, self.state.holding, self._alarms()
        before, state.now = state.now, max(state.now, t, 0.0)
        holding.expire(state.now - before)
        if state.exceptions and state.now - state.failed_at > RECOVERED_AFTER:
            state.exceptions, state.stages = 0, []
            holding.settle(MONITOR, Ending("monitoring of this bed works again"))
        policy = policy_for(self.settings, state.care.profile)
        alarms.step(self.patient, state.now, holding.changes(), policy)
        holding.handed_on()
        out += alarms.take()
        if not alarms.told:
            state.alarms = None

    def _alarms(self) -> Alarms:
        self.state.alarms = self.state.alarms or Alarms(Episodes(" watchdog"))
        return self.state.alarms


def _failure(message: str) -> Cause:
    return Cause("sensor_fault", "high", "system", (), message)
