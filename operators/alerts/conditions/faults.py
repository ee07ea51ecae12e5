"""`sensor_fault`: a sensor that is implausible or frozen, and an arterial line without a pulse."""

from itertools import chain

from msgspec.structs import replace

from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.sensors.frozen import streaming
from operators.alerts.sensors.line import PRESSURES
from operators.alerts.sensors.plausibility import MOST_DOUBTED, is_still_sending
from operators.alerts.wording import listed, name
from operators.conditions import TECHNICAL

FROZEN, FLAT_LINE = "fault/frozen", "fault/line"
# Seconds. An oximeter takes some to follow a real change of heart rate.
_DELAY_BEYOND_LIMITS = 20.0
_FLAT_FOR = 10.0


def fault_key(signal: str) -> str:
    return f"fault/{signal}"


def check_doubt(context: Context, signal: str, reason: str) -> Verdict:
    """`reason` is empty if the signal's latest value is believed."""
    history, tick = context.sensors.histories.get(signal), context.sensors.tick
    if history is None or not (reason or history.doubted):
        return Ending(f"{name(signal)} is no longer in doubt")
    beyond = context.bounds[signal].excess(history.value) > 0
    delay = _DELAY_BEYOND_LIMITS if beyond else MOST_DOUBTED
    if not (reason and is_still_sending(history, tick) and history.doubted >= delay):
        return None
    held = context.holding.get(fault_key(signal))
    urgent = (beyond and signal != "temp") or (held is not None and held.urgency > 0)
    message = f"{reason}: check the patient and the sensor"
    return Cause("sensor_fault", "medium" if urgent else "low", "sensor", (signal,), message)


def check_frozen(context: Context) -> Verdict:
    sensors, frozen = context.sensors, context.sensors.frozen
    if not frozen:
        return Ending("the values are no longer frozen")
    whole = len(frozen) == len(streaming(sensors))
    message = f"{listed(map(name, frozen))} stopped changing: the device may have frozen"
    return Cause(
        "sensor_fault",
        "medium",
        "bed" if whole else "sensor",
        frozen,
        f"not monitored: {message}" if whole else message,
        "frozen",
        since=max(sensors.histories[signal].varied_at for signal in frozen),
    )


def check_line(context: Context, stopped: bool) -> Verdict:
    """A line that has `stopped` sending is for `no_data` to report."""
    line = context.sensors.line
    if line.flat_since is None:
        return Ending(f"the arterial line has {'stopped sending' if stopped else 'a pulse again'}")
    if line.flat[-1] - line.flat_since < _FLAT_FOR:
        return None
    message = "no pulse on the arterial line: check the patient and the line"
    since = line.flat_since
    return Cause(
        "sensor_fault", "medium", "sensor", PRESSURES, message, "no_pulsation", since=since
    )


def check_unwatched(context: Context) -> list[tuple[str, Cause]]:
    """Faults that between them leave nothing that works are the loss of the whole bed."""
    causes, sensors = context.holding, context.sensors
    faults = {
        key: cause for key, cause in causes.items() if cause.tier == "sensor" and cause.signals
    }
    if not faults:
        return []
    faulty = {
        signal
        for cause in causes.values()
        if cause.condition in TECHNICAL
        for signal in cause.signals
    }
    live = (signal for signal, history in sensors.histories.items() if history.is_live)
    unwatched = faulty.issuperset(chain(live, sensors.heard))
    return [
        (key, replace(c, unwatched=unwatched))
        for key, c in faults.items()
        if c.unwatched != unwatched
    ]
