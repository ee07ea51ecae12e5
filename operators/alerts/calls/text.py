"""An alert's text."""

from operators.alerts.calls.policy import Policy
from operators.alerts.conditions.cause import Cause
from operators.alerts.wording import sentence

_MOST_SPELT_OUT = 8
_SIGNAL_LOST = "signal lost, so recovery is not confirmed"
_NOTES = {"unanswered": "not acknowledged in time", "reminder": "the acknowledgement has expired"}


def text_of(causes: list[Cause], policy: Policy, reason: str, latched: bool) -> str:
    """`causes` begin with what to act on. `reason` is given if it is worth mentioning."""
    if not policy.immediate:
        return _one_line(causes, policy.settings.calls.longest_message, reason, latched)
    parts = list(dict.fromkeys(c.message for c in sorted(causes, key=lambda c: -c.urgency)))
    if len(parts) > _MOST_SPELT_OUT:
        parts[_MOST_SPELT_OUT:] = [f"and {len(parts) - _MOST_SPELT_OUT} more"]
    lost = _SIGNAL_LOST * any(cause.lost for cause in causes)
    return sentence("; ".join(filter(None, (*parts, lost, _NOTES.get(reason)))))


def _one_line(causes: list[Cause], room: int, reason: str, latched: bool) -> str:
    """The first cause, then as many of the others as fit, then a count of the rest."""
    # A vital's single 3 in NEWS2, like a warning, adds nothing to a line that has a breach.
    first, *others = [cause for cause in causes if cause.tier != "warning"] or causes
    rest = list({_brief(c): None for c in others if c.message != first.message}) if others else []
    lead = "Recheck: " * (reason == "recheck")
    note = ", now over: check the patient" if latched else ", signal lost" * first.lost
    line = lead + _cut(first.message, room - len(lead + note + _more(rest))) + note
    while rest and len(f"{line}; {rest[0]}{_more(rest[1:])}") <= room:
        line += f"; {rest.pop(0)}"
    return sentence(line + _more(rest))


def _brief(cause: Cause) -> str:
    text = cause.message.partition(" (")[0] if cause.condition == "news2" else cause.message
    return _cut(text, len(text)) + ", signal lost" * cause.lost


def _more(rest: list[str]) -> str:
    return f"; {len(rest)} more" if rest else ""


def _cut(text: str, room: int) -> str:
    """At a space if there is one, and with any bracket closed."""
    text = text if text.isprintable() else " ".join(text.split())
    if len(text) <= room:
        return text
    kept = text[: max(room - 2, 0)]
    kept = (kept.rpartition(" ")[0] or kept).rstrip(",;:")
    return f"{kept}…{')' * (kept.count('(') > kept.count(')'))}"
