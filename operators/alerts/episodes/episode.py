"""The causes that make up one event, and what was true when."""

import math

from msgspec import Struct
from msgspec.structs import replace

from operators.alerts.conditions.cause import Cause
from operators.alerts.findings import is_worse
from operators.conditions import condition_named, rank
from operators.results import PRIORITIES, Condition, FindingSpan


class Episode(Struct, gc=False):
    id: str
    patient: str
    family: str
    """Later causes of this family join it."""
    gravest: Condition
    opened_at: float
    causes: dict[str, Cause] = {}
    signals: list[str] = []
    """All that it has ever named."""
    spans: dict[str, FindingSpan] = {}
    """One for each cause."""
    eased_at: dict[str, float] = {}
    ended_spans: list[FindingSpan] = []
    """Until a message has carried them."""
    outcome: str = ""
    in_bout: bool = False
    """It has a cause that is more than a warning."""
    open_until: float = -math.inf
    """Without a cause it stays open until then, in case one returns."""
    quiet_needed: float = 0.0

    @property
    def can_wait(self) -> bool:
        return self.family == "past" or condition_named(self.gravest).advisory

    def in_order(self) -> list[Cause]:
        causes = list(self.causes.values())
        if len(causes) > 1:
            causes.sort(key=lambda cause: (cause.condition != self.family, cause.rank))
        return causes

    def hold(self, key: str, cause: Cause, t: float) -> None:
        self.causes[key] = cause
        self.follow_span(key, cause, t)

    def follow_span(self, key: str, cause: Cause, t: float) -> None:
        span, at, value = self.spans.get(key), t if t < cause.until else cause.until, None
        if cause.worst is not None:
            at, value = float(cause.worst[0]), float(cause.worst[1])
        same = span and span.finding == cause.finding and span.signals == cause.signals
        if span is not None and (cause.past or not same) and _is_another(span, cause):
            self._end_span(key, min(t, at))
            span = None
        if cause.easing:
            self.eased_at.setdefault(key, t)
        elif self.eased_at:
            self.eased_at.pop(key, None)
        if span is None:
            span = FindingSpan(
                cause.condition, cause.finding, cause.signals, cause.priority,
                float(min(cause.since, at)), cause.message, at, value,
            )  # fmt: skip
        elif value is not None and (
            span.worst is None or is_worse(cause.finding, value, span.worst)
        ):
            span = replace(span, worst=value, worst_at=at, message=cause.message)
        if cause.priority != span.priority and cause.urgency > PRIORITIES.index(span.priority):
            span = replace(span, priority=cause.priority)
            span = replace(span, worst_at=at, message=cause.message) if value is None else span
        if cause.past:
            end = cause.until if span.end is None else max(span.end, cause.until)
            span = replace(span, start=min(span.start, cause.since), end=end)
        self.spans[key] = span

    def release(self, key: str, t: float) -> None:
        del self.causes[key]
        self._end_span(key, t)

    def note_causes(self) -> None:
        """After its causes have changed."""
        causes = self.in_order()
        for cause in causes:
            self.signals += [signal for signal in cause.signals if signal not in self.signals]
        if causes:
            self.gravest = min(self.gravest, causes[0].condition, key=rank)

    def all_spans(self, ended_at: float | None = None) -> tuple[FindingSpan, ...]:
        if ended_at is None:
            return *self.ended_spans, *self.spans.values()
        return *self.ended_spans, *(self._ended(key, ended_at) for key in self.spans)

    def _end_span(self, key: str, t: float) -> None:
        self.ended_spans.append(self._ended(key, t))
        del self.spans[key]
        self.eased_at.pop(key, None)

    def _ended(self, key: str, t: float) -> FindingSpan:
        span = self.spans[key]
        end = max(self.eased_at.get(key, t), span.worst_at)
        return replace(span, end=end) if span.end is None else span


def _is_another(span: FindingSpan, cause: Cause) -> bool:
    if span.end is not None:
        return not cause.adjoins(span.start, span.end)
    # The signals behind a score come and go, but which sensors are off is the finding itself.
    whole = (
        condition_named(cause.condition).whole_patient if cause.signals != span.signals else True
    )
    return cause.finding != span.finding or not whole
