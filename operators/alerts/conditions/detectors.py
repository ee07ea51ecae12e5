"""The findings of the waveform stages and of other packages, which bring their own delays."""

import math

from msgspec import Struct

from operators.alerts.calls.table import Tier
from operators.alerts.conditions.cause import Cause, Ending, Verdict
from operators.alerts.findings import LETHAL
from operators.conditions import TECHNICAL
from operators.events import Finding
from operators.results import PRIORITIES, Priority

MONITOR = "sensor_fault:monitor"
"""How the key of a failure of this software begins."""


class Expiry(Struct):
    seconds: float
    running: bool
    """Not before its cause has been handed on, so that a long gap cannot swallow it."""


def finding_key(finding: Finding) -> str:
    return f"{finding.condition}:{finding.key}".replace("/", " ")


def is_detected(key: str) -> bool:
    return "/" not in key


def check_finding(finding: Finding, held: Cause | None, t: float) -> Verdict:
    """Findings come from other packages too, and one odd field must not break every later alert."""
    condition, message = str(finding.condition), str(finding.message or "")
    if finding.status == "absent":
        return held and Ending(message or f"ended: {held.message}")
    if finding.status == "unknown":
        return held.with_lost(True) if held and condition not in TECHNICAL else None
    signals = [finding.signals] if isinstance(finding.signals, str) else finding.signals or ()
    priority = finding.priority if finding.priority in PRIORITIES else "high"
    value = finding.value
    return Cause(
        condition,
        priority,
        tier_of(finding_key(finding), condition, priority, str(finding.finding)),
        tuple(map(str, signals)),
        message or condition.replace("_", " "),
        str(finding.finding),
        worst=(t, float(value))
        if isinstance(value, int | float) and math.isfinite(value + t)
        else None,
        announced=True,
    )


def tier_of(key: str, condition: str, priority: Priority, finding: str) -> Tier:
    """For a cause of which only the priority is known."""
    if condition in TECHNICAL:
        return "system" if key.startswith(MONITOR) or priority == "high" else "sensor"
    if priority == "high":
        return "emergency" if (finding or condition) in LETHAL else "critical"
    if condition == "early_warning":
        return "warning"
    return "serious" if priority == "medium" else "mild"
