"""Finds a raw vital that stays beyond its extreme limit, or is lost as it slides past a limit.

No filter, model or acknowledgement is consulted. A run of extreme readings is ended by readings
that are not extreme, never by silence, and is held back only by `evidence.is_disproved`.
"""

import math
from functools import partial
from statistics import median_low

from msgspec import Struct, field

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.line import PRESSURES, is_flat_line
from operators.alerts.sensors.timer import BreachTimer
from operators.alerts.sensors.zeros import Zeros
from operators.alerts.settings import LimitSettings
from operators.backstop.evidence import Sensor, is_disproved, is_reading, last_reading
from operators.messages import Vitals

# Seconds. Longer than a monitor's hiccup, and leaves 4 s for transport within the promised 10.
NO_HEARTBEAT_DELAY = 6.0
# Seconds. A probe that is slipping off is extreme for less than this before it goes silent.
LEAST_SEEN = 4.0
# Seconds. Each second back inside undoes two, so a run outlives an artefact but not a recovery.
LONGEST_LEAD, _LEAK = 7.0, 2.0
# Seconds after which a run with nothing left to report is forgotten, if nothing more is read.
FORGET_AFTER = 60.0
_NONE: frozenset[str] = frozenset()


class Extreme(Struct):
    """The signal has been extreme for its delay. Sent again after each further delay.

    It is also sent, once, for a value beyond only an ordinary limit that was the last of a slide.
    """

    t: float
    signal: str
    value: float


class Run(Struct):
    """Readings beyond the extreme limits."""

    low: bool
    """The side of the latest."""
    due: float
    seen: float
    """Seconds of readings since it was last reported."""
    timer: BreachTimer = field(default_factory=BreachTimer)
    latest: list[float] = []
    reported: bool = False


class Backstop(Struct):
    sensors: dict[str, Sensor] = {}
    zeros: Zeros = field(default_factory=Zeros)
    runs: dict[str, Run] = {}
    slides: dict[str, float] = {}
    """When each signal that is sliding past a limit is reported, unless it reads again."""

    def read(
        self, message: Vitals, limits: dict[str, Bounds], settings: LimitSettings
    ) -> frozenset[str]:
        """Returns the signals whose zeros are not believed."""
        sensors, runs, t, values = self.sensors, self.runs, message.t, message.values
        filtered, false = message.heartbeat is not None, _NONE
        if self.zeros.concerned_by(values):
            false = frozenset(self.zeros.false_zeros(t, values, partial(last_reading, sensors, t)))
        for signal, value in values.items():
            # What `Sensor.read` would do for most readings, without a call.
            sensor = sensors.get(signal)
            if sensor is not None and sensor.steady and t - sensor.t == sensor.step:
                if value == sensor.value:
                    sensor.t = t
                    continue
                bounds = limits[signal]
                if (
                    value
                    and bounds.low <= value <= bounds.high
                    and -bounds.wobble < value - sensor.anchor < bounds.wobble
                ):
                    sensor.value = value
                    sensor.t = sensor.changed_at = t
                    continue
            if value is None or signal not in limits:
                continue
            bounds = limits[signal]
            usual = bounds.low <= value <= bounds.high and value > 0.0
            if not usual and not self._counts(signal, message, signal in false):
                continue
            if sensor is None:
                sensor = sensors[signal] = Sensor(value, value, t=t)
                if not value:
                    continue  # A first reading of 0 waits for a second.
            was_zero = not sensor.value
            sensor.read(t, value, usual, bounds, filtered)
            if self.slides:
                self.slides.pop(signal, None)
            if not usual:
                sensor.flat = signal in PRESSURES and is_flat_line(values)
                if bounds.is_extreme(value):
                    self._extend(signal, sensor, bounds, was_zero, settings.extreme_delay)
                    continue
                if sensor.has_slid and not sensor.is_slow:
                    self.slides[signal] = t + settings.delay
            if runs and (run := runs.get(signal)):
                run.timer.undo(_LEAK * sensor.step)
                sensor.steady = False
                if not run.timer.seconds:
                    del runs[signal]
        return false

    def report(
        self, now: float, limits: dict[str, Bounds], settings: LimitSettings
    ) -> list[Extreme]:
        """Each run is judged at its deadline, even if `now`, a whole second, is long after it."""
        sensors, runs, out = self.sensors, self.runs, []
        while overdue := [(run.due, signal) for signal, run in runs.items() if run.due <= now]:
            run, sensor = runs[signal := min(overdue)[1]], sensors[signal]
            t = float(math.ceil(run.due))
            due = run.seen >= LEAST_SEEN and limits[signal].is_extreme(sensor.value)
            run.due = t + 1
            if due and not is_disproved(signal, run.low, t, sensors):
                out.append(Extreme(t, signal, median_low(run.latest)))
                run.due, run.seen, run.reported = t + settings.extreme_delay, 0.0, True
            elif t - sensor.t >= FORGET_AFTER or sensor.is_slow:
                del runs[signal]
        for signal in [s for s, due in self.slides.items() if due <= now] if self.slides else ():
            sensor, t = sensors[signal], float(math.ceil(self.slides.pop(signal)))
            if not is_disproved(signal, sensor.value < limits[signal].low, t, sensors):
                out.append(Extreme(t, signal, sensor.value))
        return sorted(out, key=lambda extreme: extreme.t) if out[1:] else out

    def watch_all(self) -> None:
        """After a change of limits."""
        for sensor in self.sensors.values():
            sensor.steady = False

    def settle(self, now: float) -> None:
        """The readings end here, but no sensor was lost: what is disproved now stays so."""
        sensors = self.sensors
        self.runs = {s: r for s, r in self.runs.items() if not is_disproved(s, r.low, now, sensors)}
        self.slides = {}

    def _counts(self, signal: str, message: Vitals, false_zero: bool) -> bool:
        if not false_zero:
            # In an arrest the heart rate speaks for the pulse and the breathing.
            echo = message.values[signal] == 0 == message.values.get("hr") and signal != "hr"
            return not echo and is_reading(signal, message.values)
        if signal == "hr" and self.zeros.pulse_may_lag and signal in self.sensors:
            return True  # Its delay runs meanwhile, so that it is reported as the pulse ends.
        if signal in self.runs and not self.sensors[signal].value:
            del self.runs[signal]
        return False

    def _extend(
        self, signal: str, sensor: Sensor, bounds: Bounds, was_zero: bool, delay: float
    ) -> None:
        t, value, run = sensor.t, sensor.value, self.runs.get(signal)
        low = value < bounds.very_low
        # A rate that leaps between both extremes, as in fibrillation, is one run.
        leapt = run is not None and run.low != low
        if run and leapt and not (run.reported or is_disproved(signal, run.low, t, self.sensors)):
            run.low = low
        if run is None or run.low != low:
            run = self.runs[signal] = Run(low, t + delay, 0.0)
        if not run.reported and (sensor.has_slid or sensor.step == math.inf):
            run.seen = LEAST_SEEN
        if value == 0 and not was_zero and signal != "resp":
            run.due, run.latest = min(run.due, t + NO_HEARTBEAT_DELAY), []
        if sensor.is_slow:  # Each reading is an average or a measurement, so one is enough.
            run.due, run.latest = t, []
        elif LEAST_SEEN <= sensor.step < math.inf and run.due < t + sensor.step:
            run.due = t  # No reading will come before then, so waiting would tell nothing.
        step = sensor.step
        run.seen += step if step < LEAST_SEEN else LEAST_SEEN
        run.timer.count(t, step if step < 1.0 else 1.0, LONGEST_LEAD)
        run.latest = [*run.latest[-4:], value]
