"""Puts results back on the clock of the device they came from."""

from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from operators.events import Event
from operators.results import (
    Alert,
    Beat,
    ChannelQuality,
    Forecast,
    Risk,
    Rules,
    Sample,
    Status,
    Trend,
)

BED = ""
_KEPT_CHANGES = 8


def by_hand(signal: str) -> str:
    """Staff keep another clock than the signal's sensor."""
    return f"{signal} by hand"


class Corrections(Struct):
    """For each signal, channel and the bed itself: the bed times at which its offset changed."""

    changes: dict[str, list[tuple[float, float]]] = {}

    def note(self, name: str, t: float, offset: float) -> None:
        changes = self.changes.setdefault(name, [])
        if offset != (changes[-1][1] if changes else 0.0):
            changes.append((t, offset))

    def current(self, name: str) -> float:
        changes = self.changes.get(name)
        return changes[-1][1] if changes else 0.0

    def forget_before(self, t: float) -> None:
        for changes in self.changes.values():
            while len(changes) > _KEPT_CHANGES and changes[1][0] < t:
                del changes[0]

    def undo(self, event: Event) -> Event:
        if isinstance(event, Sample):
            name = by_hand(event.signal) if event.manual else event.signal
            return event if event.history else replace(event, t=self._input_time(name, event.t))
        if isinstance(event, Forecast | Trend):
            t = self._input_time(event.signal, event.t)
            return replace(event, t=t, target_t=round(t + event.target_t - event.t, 6))
        if isinstance(event, Beat | ChannelQuality):
            return replace(event, t=self._input_time(event.channel, event.t))
        if isinstance(event, Status):
            alerts = [self.undo(alert) for alert in event.alerts]
            return replace(event, t=self._input_time(BED, event.t), alerts=alerts)
        if isinstance(event, Alert):
            spans = tuple(self._moved(span, "start", "worst_at", "end") for span in event.spans)
            return self._moved(replace(event, spans=spans), "t", "paused_until")
        if isinstance(event, Risk | Rules):
            return replace(event, t=self._input_time(BED, event.t))
        return event

    def _moved(self, result: Any, *fields: str) -> Any:
        times = {name: getattr(result, name) for name in fields}
        moved = {name: self._input_time(BED, t) for name, t in times.items() if t is not None}
        return replace(result, **moved)

    def _input_time(self, name: str, t: float) -> float:
        for since, offset in reversed(self.changes.get(name, self.changes.get(BED, []))):
            if t >= since:
                return round(t - offset, 6) if offset else t
        return t
