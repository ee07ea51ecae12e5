"""Steps 1 and 2 for one patient: readings in, and what holds out.

Live data and each backlog have an assessment of their own, so what alerts in one does in the other.
"""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from operators.alerts.conditions import deterioration, news2, no_data, rounds
from operators.alerts.conditions.cause import Context, Ending
from operators.alerts.conditions.dips import Dips, can_dip, dips_key
from operators.alerts.conditions.early_warning import (
    ForecastTrend,
    review_forecast,
    review_trend,
    review_warning,
    warning_key,
)
from operators.alerts.conditions.faults import (
    FLAT_LINE,
    FROZEN,
    check_doubt,
    check_frozen,
    check_line,
    check_unwatched,
    fault_key,
)
from operators.alerts.conditions.holding import Holding
from operators.alerts.conditions.limits import check_limit, limit_key
from operators.alerts.conditions.news2_score import score_patient
from operators.alerts.sensors.bed import Sensors
from operators.alerts.sensors.breaches import (
    Breach,
    Phase,
    confirm_extreme,
    first_reading_due,
    review_breach,
)
from operators.alerts.sensors.cadence import SPOT_STEP
from operators.alerts.sensors.frozen import review_frozen
from operators.alerts.sensors.line import ArterialLine
from operators.alerts.sensors.plausibility import review_doubts
from operators.alerts.traits import SLOT
from operators.backstop.runs import Extreme
from operators.messages import Vitals
from operators.results import Forecast, News2, Sample, Trend
from operators.signals import VITALS

_WARNED = {warning_key(signal): signal for signal in VITALS}
_FAULTY = {fault_key(signal): signal for signal in VITALS}


class Assessment(Struct, gc=False):
    """Its methods take a `Context` that is made of its own `sensors` and `holding`."""

    sensors: Sensors = field(default_factory=Sensors)
    holding: Holding = field(default_factory=Holding)
    dips: dict[str, Dips] = {}
    window: deterioration.DecisionWindow = field(default_factory=deterioration.DecisionWindow)
    trigger: news2.News2Trigger = field(default_factory=news2.News2Trigger)
    observations: rounds.Rounds = field(default_factory=rounds.Rounds)
    outlooks: dict[str, ForecastTrend] = {}
    score: News2 | None = None
    doubts: dict[str, str] = {}
    """At the latest slot."""
    unconfirmed: bool = False
    """In the latest second a reading was beyond its limit, too briefly or doubtfully to alert."""
    due: float = math.inf
    slot_due: float = math.inf
    """When a check has something to decide even if nothing arrives; the latter for a slot's."""

    def take_sample(self, context: Context, sample: Sample) -> bool:
        """True if it shows that its signal is lost."""
        signal, bounds = sample.signal, context.bounds
        history = self.sensors.take_sample(sample, bounds, context.settings.limits)
        if history is None or history.missing:
            return history is not None
        if history.value < bounds[signal].low:
            if not can_dip(context, signal):
                return False
            self.dips.setdefault(signal, Dips())
        if dips := self.dips.get(signal):
            self.holding.settle(dips_key(signal), dips.observe(signal, history, bounds[signal]))
        return False

    def take_by_hand(self, context: Context, vitals: Vitals) -> None:
        self.observations.by_hand = self.trigger.observed = True
        for signal in self.sensors.take_by_hand(vitals, context.bounds):
            self._review_limit(context, signal)  # Before a monitor's next sample hides it.

    def take_trend(self, context: Context, trend: Trend) -> None:
        if verdict := review_trend(context, self.outlooks, trend):
            self.holding.settle(warning_key(trend.signal), verdict)

    def take_forecast(self, context: Context, forecast: Forecast) -> None:
        if verdict := review_forecast(context, self.outlooks, forecast):
            self.holding.settle(warning_key(forecast.signal), verdict)

    def take_extreme(self, context: Context, extreme: Extreme) -> None:
        signal, limits = extreme.signal, context.settings.limits
        breach = confirm_extreme(self.sensors, extreme, context.bounds[signal], limits)
        self._settle_limit(context, signal, breach)

    def review(self, context: Context, t: float, answered_at: float = -math.inf) -> int:
        """Decide the second `t`. Returns how many slots have passed.

        `answered_at` is when staff acknowledged the missing sensors.
        """
        sensors, holding, before = self.sensors, self.holding, self.sensors.tick
        sensors.start_second(t)
        self.due, self.unconfirmed = math.inf, False
        for signal, history in sensors.histories.items():
            if history.watched:
                self._review_limit(context, signal)
        if sensors.changed or sensors.heard:
            self._review_losses(context, answered_at)
        slots = int(t // SLOT - before // SLOT) if before > -math.inf else 1
        if slots:
            self._review_slots(context, slots)
        if sensors.line.flat or holding.causes:
            self._follow_causes(context, slots, t - before if t > before else 0.0)
        if self.slot_due < self.due:
            self.due = self.slot_due
        return slots

    def finish(self, context: Context) -> None:
        """Find what the last readings call for. Time does not pass, and nothing ends."""
        histories = self.sensors.histories
        for signal in histories:
            self._review_limit(context, signal, final=True)
        doubted = {signal for signal, history in histories.items() if history.doubted}
        scored = score_patient(context, doubted)
        self.holding.settle(news2.KEY, self.trigger.finish(context, scored))

    def restarted(self) -> "Assessment":
        """Keeps what holds, the baseline and which signals to expect."""
        causes, histories = self.holding.causes, self.sensors.histories
        fresh = {s: history.restarted(limit_key(s) in causes) for s, history in histories.items()}
        sensors = replace(self.sensors, histories=fresh, changed=True)
        return replace(self, sensors=sensors, window=deterioration.DecisionWindow())

    def _review_limit(self, context: Context, signal: str, final: bool = False) -> None:
        sensors, bounds = self.sensors, context.bounds
        state = review_breach(sensors, signal, bounds, context.settings.limits, final)
        if (history := sensors.histories[signal]).step == math.inf:
            self.due = min(self.due, first_reading_due(history, sensors.tick, bounds[signal]))
        self._settle_limit(context, signal, state)

    def _settle_limit(self, context: Context, signal: str, state: Breach | Phase | None) -> None:
        key = limit_key(signal)
        if state is None or (state == "easing" and key in self.holding.changed):
            return  # What staff have yet to be told keeps its words.
        self.unconfirmed |= state == "unconfirmed"
        self.holding.settle(key, check_limit(context, signal, state))

    def _review_losses(self, context: Context, answered_at: float) -> None:
        sensors, silence = self.sensors, context.settings.silence
        lost = sensors.review_losses(silence)
        retired = no_data.to_retire(context, lost, answered_at) if lost else []
        for signal in retired:
            sensors.retire(signal)
            del lost[signal]
        self.holding.settle(no_data.KEY, no_data.check_no_data(context, lost, retired))
        if sensors.tick < sensors.began + silence and no_data.awaits_first_data(context):
            self.due = min(self.due, sensors.began + silence)

    def _review_slots(self, context: Context, slots: int) -> None:
        """The checks of the patient as a whole. All but the latest slot were like that one."""
        sensors, settle, held = self.sensors, self.holding.settle, self.holding.causes
        deviant = sensors.deviant(context.bounds)
        doubts = self.doubts = review_doubts(sensors, deviant, context.bounds, slots)
        review_frozen(sensors)
        if doubts or (held and not _FAULTY.keys().isdisjoint(held)):
            self._review_faults(context, doubts)
        if sensors.frozen or FROZEN in held:
            settle(FROZEN, check_frozen(context))
        if sensors.line.flat and self._line_has_stopped():
            sensors.line = ArterialLine()
            settle(FLAT_LINE, check_line(context, stopped=True))
        for signal, dips in list(self.dips.items()) if self.dips else ():
            verdict = dips.review(context, signal)
            settle(dips_key(signal), verdict)
            if type(verdict) is Ending:
                del self.dips[signal]
        believed = [signal for signal in deviant if signal not in doubts] if doubts else deviant
        if verdict := self.window.review(context, believed, slots):
            settle(deterioration.KEY, verdict)
        scored = score_patient(context, doubts)
        self.score = scored.score if scored.score.points else None
        if verdict := self.trigger.review(context, scored, slots):
            settle(news2.KEY, verdict)
        if verdict := self.observations.review(context):
            settle(rounds.KEY, verdict)
        self.slot_due = self._next_slot()

    def _review_faults(self, context: Context, doubts: dict[str, str]) -> None:
        for key, signal in _FAULTY.items():
            if signal in doubts or key in self.holding.causes:
                self.holding.settle(key, check_doubt(context, signal, doubts.get(signal, "")))

    def _line_has_stopped(self) -> bool:
        sensors = self.sensors
        history = sensors.histories.get("map") or sensors.histories.get("sbp")
        silent = sensors.tick - sensors.line.flat[-1] > SPOT_STEP
        return silent and (history is None or history.missing)

    def _next_slot(self) -> float:
        tick = self.sensors.tick
        trigger, window = self.trigger.wait, self.window.wait
        due = tick + (trigger if trigger < window else window)
        if (round_due := self.observations.due) is not None and tick < round_due < due:
            due = round_due
        return due if due == math.inf else math.ceil(due / SLOT) * SLOT

    def _follow_causes(self, context: Context, slots: int, elapsed: float) -> None:
        """What must not wait for a slot."""
        sensors, holding = self.sensors, self.holding
        if sensors.line.flat or FLAT_LINE in holding.causes:
            holding.settle(FLAT_LINE, check_line(context, stopped=False))
        for key in [key for key in holding.causes if key in _WARNED]:
            if (signal := _WARNED[key]) in sensors.histories:
                holding.settle(key, review_warning(sensors, signal, holding.causes[key]))
        if (held := holding.causes.get(news2.KEY)) and held.level == news2.SINGLE:
            holding.settle(news2.KEY, self.trigger.follow_limits(context, held))
        if slots or sensors.line.flat:
            for key, cause in check_unwatched(context):
                holding.settle(key, cause)
        if holding.expiries:
            holding.expire(elapsed)
