"""The names of what was seen, and which of them is graver than which."""

from operators.alerts.bounds import Bounds

_BEYOND = {
    "hr": ("bradycardia", "tachycardia"),
    "pulse": ("bradycardia", "tachycardia"),
    "resp": ("bradypnoea", "tachypnoea"),
    "spo2": ("desaturation", "high_spo2"),
    "sbp": ("hypotension", "hypertension"),
    "dbp": ("hypotension", "hypertension"),
    "map": ("hypotension", "hypertension"),
    "temp": ("hypothermia", "fever"),
    "glucose": ("hypoglycaemia", "hyperglycaemia"),
}
_ZERO = {"hr": "asystole", "pulse": "pulseless", "resp": "apnoea"}
_MILDER = {
    "asystole": ("pause", "bradycardia", "pulseless"),
    "pulseless": ("bradycardia",),
    "vf": ("vt", "tachycardia"),
    "vt": ("tachycardia",),
    "apnoea": ("bradypnoea",),
}
ABSOLUTE = ("asystole", "vf", "pulseless", "apnoea")
"""These cannot deepen."""
LETHAL = ("asystole", "vf", "pulseless", "vt", "apnoea")
"""The gravest first."""
_FALLS = frozenset((*(below for below, _ in _BEYOND.values()), *_ZERO.values()))


def limit_finding(signal: str, value: float, below: bool) -> str:
    if below and value < 0.5 and signal in _ZERO:
        return _ZERO[signal]
    return _BEYOND.get(signal, (f"low_{signal}", f"high_{signal}"))[not below]


def covers(known: str, finding: str) -> bool:
    """Whether staff who were told of `known` learn of no new danger from `finding`."""
    return finding == known or finding in _MILDER.get(known, ())


def is_worse(finding: str, value: float, than: float) -> bool:
    falls = finding in _FALLS or finding.startswith("low_")
    return value < than if falls else value > than


def gravity(finding: str) -> int:
    """0 for the gravest."""
    return LETHAL.index(finding) if finding in LETHAL else len(LETHAL)


def depth_of(signal: str, value: float, bounds: Bounds) -> float:
    """How far beyond a limit, in steps that are each worth sounding again for."""
    # There is less room below a low limit than above a high one, except for a saturation.
    margins = 2.5 if value < bounds.low and signal != "spo2" else 5.0
    excess = bounds.excess(value)
    return excess / (margins * bounds.margin) if excess > 0 else 0.0
