"""Emergencies in a sensor's backlog. They are reported as past, and touch nothing else.

Old readings go through a backstop and an assessment of their own, so what would have alerted live
is found by the same code. They may come oldest or newest first, so the replay has a clock of its
own, which moves on by the distance between one message and the next.
"""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from operators.alerts.assessment import Assessment
from operators.alerts.care import Care
from operators.alerts.conditions import news2
from operators.alerts.conditions.cause import Cause, Context
from operators.alerts.conditions.detectors import check_finding
from operators.alerts.sensors.cadence import SLOW_STEP, Cadence
from operators.alerts.wording import amount, duration, name
from operators.backstop.runs import Backstop
from operators.conditions import TECHNICAL
from operators.events import Past, PastFinding
from operators.messages import Vitals
from operators.results import Sample
from operators.signals import VITALS
from operators.vitals.validity import in_range

# Seconds, and steps, of the live clock without an old message, after which a backlog has ended.
_OVER_AFTER, _OVER_AFTER_STEPS = 30.0, 1.5
# Reports that are kept until the next tick. A burst of hours can make one for every reading.
_MOST_REPORTS = 256

Reports = list[tuple[str, Cause]]


class Replay(Struct):
    """One sender's old readings."""

    stamp: float
    """Of the latest message, on the bed's clock."""
    clock: Cadence = field(default_factory=lambda: Cadence(t=0.0))
    direction: int = 1
    fed_at: float = -math.inf
    """On the live clock."""
    backstop: Backstop = field(default_factory=Backstop)
    assessment: Assessment = field(default_factory=Assessment)

    def take(self, live: Context, vitals: Vitals, stamp: float) -> Reports:
        context, sensors = self._context(live), self.assessment.sensors
        if stamp != self.stamp:
            self.direction = 1 if stamp > self.stamp else -1
        t, self.stamp, self.fed_at = (
            self.clock.t + abs(stamp - self.stamp),
            stamp,
            live.sensors.tick,
        )
        self._run_until(context, math.ceil(t) - 1)
        self.clock.advance(t, vitals.heartbeat is not None)
        vitals = replace(vitals, t=t)
        if vitals.by:
            self.assessment.take_by_hand(context, vitals)
        else:
            no_signal = self.backstop.read(vitals, context.bounds, context.settings.limits)
            sensors.note_vitals(vitals)
            for signal in (s for s in VITALS if s in vitals.values and s not in no_signal):
                if (value := vitals.values[signal]) is not None and in_range(signal, value):
                    self.assessment.take_sample(context, Sample(t, signal, value, value, "clean"))
        self._run_until(context, math.ceil(t))
        return self._reports(live)

    def finish(self, live: Context) -> Reports:
        """What its last readings call for."""
        context = self._context(live)
        self.assessment.finish(context)
        self.backstop.settle(self.clock.t)
        self._ask_backstop(context, math.ceil(self.clock.t + context.settings.limits.extreme_delay))
        return self._reports(live)

    @property
    def over_at(self) -> float:
        slow = _OVER_AFTER_STEPS * self.clock.step if self.clock.is_continuous else 0.0
        return self.fed_at + max(_OVER_AFTER, slow)

    def _context(self, live: Context) -> Context:
        """What staff observe now was not true then."""
        assessment, care = self.assessment, Care(spo2_scale=live.care.spo2_scale)
        assessment.sensors.intervals = live.sensors.intervals
        return replace(
            live, sensors=assessment.sensors, care=care, holding=assessment.holding.causes
        )

    def _run_until(self, context: Context, t: float) -> None:
        sensors = self.assessment.sensors
        if t < sensors.tick or t < 0:
            return
        self._ask_backstop(context, t)
        for signal, history in sensors.histories.items():
            if history.has_stopped(t) and not history.filtered:
                self.assessment.take_sample(context, Sample(t, signal, None, None, "missing"))
        if t > sensors.tick or self.clock.t > t - 1:
            self.assessment.review(context, float(t))

    def _ask_backstop(self, context: Context, t: float) -> None:
        for extreme in self.backstop.report(t, context.bounds, context.settings.limits):
            self.assessment.take_extreme(context, extreme)

    def _reports(self, live: Context) -> Reports:
        holding, reports = self.assessment.holding, Reports()
        for key, cause in holding.changes():
            if not isinstance(cause, Cause) or cause.condition in TECHNICAL or cause.easing:
                continue
            if cause.lost or (cause.condition == "news2" and cause.level == news2.SINGLE):
                continue
            at, value = cause.worst or (self.clock.t, None)
            at, since = self._stamp_of(at), self._stamp_of(min(cause.since, at))
            what = cause.message
            if key.startswith("limit/") and value is not None:
                signal = cause.signals[0]
                side, limit = live.bounds[signal].crossed(value)
                what = f"{name(signal)} was {amount(signal, value)}, {side} {amount(signal, limit)}"
                key = f"{signal}/{side}"
            worst = None if value is None else (at, value)
            cause = replace(cause, message=what, worst=worst, since=since)
            reports.append((f"past/{key}", _as_past(cause, at, live)))
        holding.handed_on()
        return reports

    def _stamp_of(self, t: float) -> float:
        return self.stamp - self.direction * max(self.clock.t - t, 0.0)


class Backlogs(Struct):
    replays: list[Replay] = []
    reports: Reports = []
    """Until they have been handed on."""

    @property
    def due(self) -> float:
        return min((replay.over_at for replay in self.replays), default=math.inf)

    def take(self, live: Context, past: Past) -> None:
        if isinstance(vitals := past.message, Vitals):
            stamp = vitals.t + past.offset
            self._add(self._replay_for(vitals, stamp).take(live, vitals, stamp))

    def take_finding(self, live: Context, past: PastFinding) -> None:
        """What the detectors found in old waveforms."""
        if isinstance(cause := check_finding(past.finding, None, past.t), Cause):
            cause = replace(cause, message=cause.message[:1].lower() + cause.message[1:])
            self._add([(f"past/{cause.condition}/{cause.finding}", _as_past(cause, past.t, live))])

    def finish(self, live: Context, t: float) -> None:
        """End the replays that are over by `t`."""
        over = [replay for replay in self.replays if replay.over_at <= t]
        self.replays = [replay for replay in self.replays if replay.over_at > t]
        for replay in over:
            self._add(replay.finish(live))

    def _add(self, reports: Reports) -> None:
        """Reports that follow on are merged into the worst, stretched over them all."""
        for key, cause in reports:
            earlier = [i for i, (other, _) in enumerate(self.reports) if other == key][-1:]
            old = self.reports[earlier[0]][1] if earlier else None
            if old and (cause.adjoins(old.since, old.until) or len(self.reports) >= _MOST_REPORTS):
                self.reports[earlier[0]] = key, _merged(old, cause)
            else:
                self.reports.append((key, cause))

    def _replay_for(self, vitals: Vitals, stamp: float) -> Replay:
        """Senders whose backlogs are at one time check each other. Others are kept apart."""
        by_distance = sorted(self.replays, key=lambda replay: abs(replay.stamp - stamp))
        for replay in by_distance:
            if not replay.assessment.sensors.histories.keys().isdisjoint(vitals.values):
                return replay
        if by_distance and (
            abs(by_distance[0].stamp - stamp) <= SLOW_STEP or len(by_distance) >= len(VITALS)
        ):
            return by_distance[0]
        self.replays.append(Replay(stamp))
        return self.replays[-1]


def _as_past(cause: Cause, t: float, live: Context) -> Cause:
    ago, grave = live.sensors.tick - t, cause.priority == "high"
    when = f", {duration(ago)} before the data arrived" if 0 < ago < math.inf else ""
    return replace(
        cause,
        priority="medium" if grave else "low",
        tier="serious" if grave or cause.tier == "serious" else "mild",
        message=f"in delayed data: {cause.message}{when}",
        since=min(cause.since, t),
        until=max(cause.since, t) if cause.since < math.inf else t,
        read_at=None,
        charted=True,
        announced=False,
        past=True,
    )


def _merged(one: Cause, other: Cause) -> Cause:
    worst = max(one, other, key=lambda cause: (cause.urgency, cause.depth))
    return replace(worst, since=min(one.since, other.since), until=max(one.until, other.until))
