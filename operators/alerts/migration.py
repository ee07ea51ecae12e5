"""Opens the alert stage's state, also as it was stored with one `chart` that every check shared."""

import math
from typing import Any

import msgspec

from operators.alerts.conditions.detectors import is_detected, tier_of
from operators.alerts.conditions.faults import FROZEN
from operators.alerts.conditions.limits import limit_key
from operators.alerts.state import AlertState
from operators.packing import pack, unpack

Stored = dict[str, Any]


class _Layout(msgspec.Struct):
    assessment: msgspec.Raw = msgspec.Raw()


def migrated(patient: str, snapshot: bytes) -> AlertState:
    if not unpack(snapshot, _Layout).assessment:
        try:
            snapshot = pack(_state(patient, msgspec.msgpack.decode(snapshot)))
        except (LookupError, AttributeError) as error:
            raise ValueError(f"damaged alert state: {error!r}") from error
    return unpack(snapshot, AlertState)


def _state(patient: str, old: Stored) -> Stored:
    """Fields that kept their names are carried along; those that are gone are ignored."""
    chart = old["chart"]
    tick, ledger = chart["tick"], chart["ledger"]
    causes = {key: _cause(key, cause, tick) for key, cause in ledger["causes"].items()}
    sensors = (chart | old["silence"]) | {
        "histories": {s: _history(h, causes.get(limit_key(s))) for s, h in chart["tracks"].items()},
        "line": {"flat": chart.get("flat_line", []), "flat_since": chart.get("flat_since")},
        "frozen": causes.get(FROZEN, {}).get("signals", ()),
    }
    expiring = {key: c for key, c in causes.items() if c.get("expires_in") is not None}
    times = {"lowest_at": tick, "nadir_at": tick}
    assessment = old | {
        "sensors": sensors,
        "holding": {
            "causes": {key: cause for key, cause in causes.items() if not cause.get("past")},
            "expiries": {
                key: {"seconds": cause["expires_in"], "running": bool(cause["episode"])}
                for key, cause in expiring.items()
            },
        },
        "dips": {signal: dips | times for signal, dips in chart.get("dips", {}).items()},
        "observations": old.get("rounds", {}),
        "score": old["news2"],
        "slot_due": chart.get("review_due", math.inf),
    }
    alarms = _alarms(patient, ledger, causes, tick)
    return old | {"assessment": assessment, "alarms": alarms, "due": chart.get("due", math.inf)}


def _history(old: Stored, breach: Stored | None) -> Stored:
    return old | {
        "beyond": {"seconds": old["breach"], "since": old.get("breach_since", old["t"])},
        "extreme": {"seconds": old["extreme"]},
        "in_breach": breach is not None,
        "was_extreme": breach is not None and breach["priority"] == "high",
    }


def _cause(key: str, old: Stored, tick: float) -> Stored:
    tier = tier_of(key, old["condition"], old["priority"], old.get("finding", ""))
    if old.get("past"):
        return old | {"tier": tier, "since": tick, "until": tick, "charted": True}
    if old["condition"] == "no_data" and old["level"]:
        tier = "bed"
    return old | {"tier": tier, "announced": is_detected(key) or key.startswith("repeats/")}


def _alarms(patient: str, ledger: Stored, causes: Stored, tick: float) -> Stored:
    episodes, told = {}, {}
    for name, old in ledger["episodes"].items():
        own = {key: cause for key, cause in causes.items() if cause["episode"] == name}
        began, last = min(old["waiting_since"], tick), old["last"] or {}
        episodes[name] = old | {
            "patient": patient,
            "opened_at": began,
            "causes": own,
            "spans": {key: _span(cause, began) for key, cause in own.items()},
            "in_bout": any(cause["condition"] != "early_warning" for cause in own.values()),
        }
        ended = old.get("ended", {}).items()
        told[name] = old | {
            "heard": {key: _heard(cause) for key, cause in own.items()},
            "ended": {key: _heard(_cause(key, cause, tick)) for key, cause in ended},
            "reason": "new" if last and old["acknowledged_at"] is None else "",
            "by": last.get("by"),
            "pending": old["changed"],
        }
    waiting = {key: cause for key, cause in causes.items() if cause["episode"] not in episodes}
    return {
        "episodes": ledger | {"open": episodes, "waiting": waiting},
        "told": told,
        "outbox": ledger["outbox"],
        "due": -math.inf,
        "immediate": True,
    }


def _span(cause: Stored, began: float) -> Stored:
    """When it began was not kept, so it starts when its episode last began to sound."""
    end = {"end": began} if cause.get("past") else {}
    return {"finding": ""} | cause | {"start": began, "worst_at": began} | end


def _heard(cause: Stored) -> Stored:
    depth = cause.get("depth", 0.0) if cause.get("told") is None else cause["told"]
    return {"cause": cause, "depth": depth, "news": cause["news"]}
