"""Writes the parts of the manual that come from the code: settings, calls and JSON Schemas."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from operators.alerts.calls.table import CallTable, TierRule
from operators.alerts.settings import SignalLimits
from operators.codec import WireMessage
from operators.results import Alert, Rules
from operators.settings import BUILT_IN, Settings
from operators.signals import VITALS
from operators.updates import BeatsUpdate, VitalsUpdate

DOCS = Path(__file__).parent.parent / "docs"
TOPICS: dict[str, Any] = {
    "raw": WireMessage,
    "vitals": VitalsUpdate,
    "beats": BeatsUpdate,
    "alerts": Alert,
    "rules": Rules,
}
_MARKER = "<!-- Written by `make docs` from here on. -->\n"


def _rows(kind: inspect.StructType, defaults: Any, prefix: str) -> Iterator[str]:
    for field in kind.fields:
        inner, description = field.type, ""
        if isinstance(inner, inspect.Metadata):
            description = (inner.extra_json_schema or {}).get("description", "")
            inner = inner.type
        default = getattr(defaults, field.name)
        if isinstance(default, SignalLimits | TierRule):
            continue  # They have tables of their own.
        if isinstance(inner, inspect.StructType):
            yield from _rows(inner, default, f"{prefix}{field.name}.")
            continue
        if isinstance(inner, inspect.LiteralType):
            description += f" ({', '.join(f'`{value}`' for value in inner.values)})"
        shown = "none" if default is None else f"`{json.dumps(default)}`"
        yield f"| `{prefix}{field.name}` | {shown} | {description} |"


def _settings_page() -> str:
    page = (DOCS / "settings.md").read_text().partition(_MARKER)[0] + _MARKER
    for stage in BUILT_IN:
        defaults = getattr(Settings(), stage)
        kind = inspect.type_info(type(defaults))
        assert isinstance(kind, inspect.StructType)
        page += f"\n## {stage}\n\n| setting | default | meaning |\n|---|---|---|\n"
        page += "".join(row + "\n" for row in _rows(kind, defaults, f"{stage}."))
    return page + _limits_table()


def _limits_table() -> str:
    table = (
        "\n## alerts.limits\n\nSet one as `alerts.limits.spo2.low`. `hr` covers the pulse too.\n\n"
        "| signal | `very_low` | `serious_low` | `low` | `high` | `serious_high` | `very_high` "
        "| hysteresis |\n|---|---|---|---|---|---|---|---|\n"
    )
    for name, own in msgspec.structs.asdict(Settings().alerts.limits).items():
        if isinstance(own, SignalLimits):
            margin = VITALS[name.removesuffix("_scale2")].traits.margin
            lows, highs = (
                (own.very_low, own.serious_low, own.low),
                (own.high, own.serious_high, own.very_high),
            )
            cells = ("" if cell is None else str(cell) for cell in (*lows, *highs, margin))
            table += f"| `{name}` | {' | '.join(cells)} |\n"
    return table


def _span(seconds: float) -> str:
    units = ((3600, "h"), (60, "min"), (1, "s"))
    return next(
        (f"{seconds / size:g} {unit}" for size, unit in units if seconds >= size), "at once"
    )


def _calls_page() -> str:
    page = (DOCS / "calls.md").read_text().partition(_MARKER)[0] + _MARKER
    columns = ("tier", "holds", *(f"`{name}`" for name in TierRule.__struct_fields__))
    page += f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|\n"
    for name, kind in CallTable.__annotations__.items():
        if isinstance(rule := getattr(CallTable(), name), TierRule):
            cells = (
                _span(value) if "after" in column else str(value)
                for column, value in msgspec.structs.asdict(rule).items()
            )
            page += f"| `{name}` | {kind.__metadata__[0].description} | {' | '.join(cells)} |\n"
    return page


def pages() -> dict[Path, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {DOCS / "settings.md": _settings_page(), DOCS / "calls.md": _calls_page()} | {
        DOCS / "schemas" / f"ward.{topic}.json": json.dumps(
            dialect | msgspec.json.schema(kind), indent=1, ensure_ascii=False
        )
        + "\n"
        for topic, kind in TOPICS.items()
    }


def main() -> None:
    for path, text in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)


if __name__ == "__main__":
    main()
