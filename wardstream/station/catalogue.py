"""The vitals, the conditions, and the ward's limits and profiles, as a script for the page."""

import msgspec

from operators.alerts.conditions.news2_chart import MEASURED
from operators.alerts.settings import AlertSettings
from operators.conditions import CONDITIONS
from operators.results import PRIORITIES
from operators.signals import VITALS
from wardstream.station.limits import limits_with
from wardstream.station.series import decimals


def catalogue_script(ward: AlertSettings | None = None) -> bytes:
    ward = ward or AlertSettings()
    limits = ward.limits
    vitals = {
        name: vital.display._asdict()
        | {
            "short": vital.display.short or vital.label,
            "name": vital.label,
            "unit": vital.unit,
            "decimals": decimals(vital),
            "sensor": vital.sensor,
            "in_news2": name in MEASURED,
            "has_limits": hasattr(limits, name),
        }
        for name, vital in VITALS.items()
    }
    tables = {
        "VITALS": vitals,
        "CONDITIONS": CONDITIONS,
        "PROFILES": ward.all_profiles,
        "PAUSE_LIMITS": {each: ward.calls.longest_pause(each) for each in PRIORITIES},
        "WARD_LIMITS": {scale: limits_with(limits, scale) for scale in (1, 2)},
    }
    return b"".join(
        b"export const %b = %b;\n" % (name.encode(), msgspec.json.encode(table))
        for name, table in tables.items()
    )
