"""An alert's text."""

from textwrap import shorten

from operators.alerts.calls.policy import Policy
from operators.alerts.conditions.cause import Cause
from operators.alerts.wording import sentence

_MOST_SPELT_OUT = 8
_SIGNAL_LOST = "signal lost, so recovery is not confirmed"
_NOTES = {"unanswered": "not acknowledged in time", "reminder": "the acknowledgement has expired"}


def text_of(causes: list[Cause], policy: Policy, reason: str, latched: bool) -> str:
    """`causes` begin with what to act on. `reason` is given if it is worth mentioning."""
    lost = any(cause.lost for cause in causes)
    if not policy.immediate:
        return _one_line(causes, policy.settings.calls.longest_message, reason, latched, lost)
    parts = list(dict.fromkeys(c.message for c in sorted(causes, key=lambda c: -c.urgency)))
    if len(parts) > _MOST_SPELT_OUT:
        parts[_MOST_SPELT_OUT:] = [f"and {len(parts) - _MOST_SPELT_OUT} more"]
    return sentence("; ".join(filter(None, (*parts, _SIGNAL_LOST * lost, _NOTES.get(reason)))))


def _one_line(causes: list[Cause], room: int, reason: str, latched: bool, lost: bool) -> str:
    # A vital's single 3 in NEWS2, like a warning, adds nothing to a line that has a breach.
    worth = [cause for cause in causes if cause.tier != "warning"] or causes
    first, *rest = dict.fromkeys(cause.message for cause in worth)
    lead = "Recheck: " * (reason == "recheck")
    note = ", now over: check the patient" if latched else "; signal lost" * lost
    more = f"; {len(rest)} more" if rest else ""
    line = lead + _cut(first, room - len(lead + note + more)) + note
    while rest:
        after = f"; {len(rest) - 1} more" if rest[1:] else ""
        part = rest[0] if len(f"{line}; {rest[0]}{after}") <= room else rest[0].partition(" (")[0]
        if len(f"{line}; {part}{after}") > room or part.count("(") < rest[0].count("(") - 1:
            break
        line, more, rest = f"{line}; {part}", after, rest[1:]
    return sentence(line + more)


def _cut(text: str, room: int) -> str:
    if len(text) <= room and text.isprintable():
        return text
    short = shorten(text, max(room, 1), placeholder="…")
    return short if len(short) > 1 else text.strip()[: max(room - 1, 0)].partition("\n")[0] + "…"
