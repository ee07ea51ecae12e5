"""Gives the backstop the raw readings and the patient's limits, and passes on its reports."""

import math

from msgspec import field

from operators.alerts.care import Care
from operators.alerts.settings import AlertSettings
from operators.backstop.evidence import note_derived
from operators.backstop.migration import migrated
from operators.backstop.runs import Backstop, Extreme
from operators.events import Derived, Event, Tick
from operators.messages import Discharge, PatientSettings, Vitals
from operators.stage import Stage

__all__ = ["BackstopStage", "BackstopState", "Extreme"]

_WATCHED = frozenset((Vitals, Tick, Derived, PatientSettings, Discharge))


class BackstopState(Backstop):
    care: Care = field(default_factory=Care)


class BackstopStage(Stage[AlertSettings, BackstopState]):
    __slots__ = ("_bounds",)

    name = "backstop"
    follows_limits = True
    before = step = "alerts"
    state_type = BackstopState

    def __init__(self, patient: str, settings: AlertSettings) -> None:
        super().__init__(patient, settings)
        self._use(self.state)

    def restore(self, snapshot: bytes) -> None:
        super().restore(migrated(snapshot))
        self._use(self.state)

    def restart(self) -> None:
        self._use(BackstopState(care=self.state.care))

    def feed(self, events: list[Event]) -> list[Event]:
        out: list[Event] = []
        passed, state, limits = 0, self.state, self.settings.limits
        for event in [event for event in events if type(event) in _WATCHED]:
            if (state.runs or state.slides) and isinstance(event, Vitals | Tick):
                # Before a reading: what fell due while there was no tick.
                now = event.t if type(event) is Tick else math.ceil(event.t) - 1
                if reports := state.report(now, self._bounds, limits):
                    place = next(i for i in range(passed, len(events)) if events[i] is event)
                    out += *events[passed:place], *reports
                    passed = place
            if type(event) is Vitals:
                if not event.by:  # The alert stage believes a nurse at once.
                    state.read(event, self._bounds, limits)
            elif type(event) is Derived:
                note_derived(state.sensors, event, self._bounds["hr"])
            elif type(event) is PatientSettings:
                state.care.change(event)
                self._use(state)
            elif type(event) is Discharge:
                self._use(state := BackstopState())
        return out + events[passed:] if out else events

    def _use(self, state: BackstopState) -> None:
        state.watch_all()
        self.state, self._bounds = state, state.care.bounds(self.settings)
