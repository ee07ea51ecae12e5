"""An arterial line that shows a pressure without a pulse, as when blood is drawn."""

from collections.abc import Mapping

from msgspec import Struct

from operators.alerts.sensors.cadence import SLOW_STEP

Values = Mapping[str, float | None]
PRESSURES = ("sbp", "dbp", "map")
# mmHg. No beating heart gives a pulse pressure this small.
_LEAST_PULSE_PRESSURE = 5.0
# More than cleaning holds back, even at several readings a second.
_FLAT_TIMES_KEPT = 64


def is_flat_line(values: Values) -> bool:
    systolic, diastolic = values.get("sbp"), values.get("dbp")
    if systolic is None or diastolic is None or systolic - diastolic > _LEAST_PULSE_PRESSURE:
        return False
    return diastolic - systolic <= _LEAST_PULSE_PRESSURE and bool(systolic or values.get("map"))


class ArterialLine(Struct, gc=False):
    flat: list[float] = []
    """The times of the latest readings without a pulse, whose samples are not believed."""
    flat_since: float | None = None
    """None once it has a pulse again."""

    def read(self, t: float, values: Values) -> None:
        if is_flat_line(values):
            self.flat = [*self.flat[1 - _FLAT_TIMES_KEPT :], t]
            self.flat_since = t if self.flat_since is None else self.flat_since
        elif self.flat and values.get("sbp"):
            self.flat_since = None
            if t - self.flat[-1] > SLOW_STEP:
                self.flat = []
