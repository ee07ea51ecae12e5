"""Turns a patient's profile into limits, so that every later stage needs only follow limits."""

from msgspec import Struct
from msgspec.structs import replace

from operators.alerts.profiles import DEFAULT
from operators.alerts.settings import AlertSettings
from operators.events import Event
from operators.isolation import monitoring_fault
from operators.messages import Discharge, Limit, PatientSettings
from operators.stage import Stage

_FOLLOWED = frozenset((PatientSettings, Discharge))


class ProfileState(Struct, omit_defaults=True):
    own: dict[str, Limit | None] = {}
    """Staff's limits for this patient. Each replaces the profile's for its signal."""
    limits: dict[str, Limit] = {}
    spo2_scale: int = 1
    """These two are the profile's, as it was when staff chose it."""


class ProfileStage(Stage[AlertSettings, ProfileState]):
    __slots__ = ()

    name = "profiles"
    step = "waveforms"
    before = "rhythm"
    follows_limits = True
    woken_by = (PatientSettings,)
    state_type = ProfileState

    def restart(self) -> None:
        """All that it holds came from staff."""

    def feed(self, events: list[Event]) -> list[Event]:
        if _FOLLOWED.isdisjoint(map(type, events)):
            return events
        out: list[Event] = []
        for event in events:
            if type(event) is Discharge:
                self.state = ProfileState()
            out += self._resolve(event) if type(event) is PatientSettings else [event]
        return out

    def _resolve(self, change: PatientSettings) -> list[Event]:
        state, profiles, faults = self.state, self.settings.all_profiles, list[Event]()
        signals = [*change.limits]
        state.own |= change.limits
        if (name := change.profile) is not None:
            if name not in profiles:
                fault = monitoring_fault(f"No profile is called {name!r}, so {DEFAULT} applies")
                faults, name = [replace(fault, key=f"{fault.key} profile")], DEFAULT
            profile = profiles[name]
            signals += [*state.limits, *profile.limits]
            scale = profile.spo2_scale if profile.spo2_scale != state.spo2_scale else None
            change = replace(change, profile=name, spo2_scale=change.spo2_scale or scale)
            state.limits, state.spo2_scale = profile.limits, profile.spo2_scale
        limits = {signal: state.own.get(signal) or state.limits.get(signal) for signal in signals}
        return [replace(change, limits=limits), *faults]
