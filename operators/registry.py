"""Finds the stages, ours and other packages', checks their declarations and puts them in order."""

import inspect
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

import msgspec

from operators.conditions import declare
from operators.options import Options
from operators.packing import pack, unpack
from operators.settings import BUILT_IN, Settings
from operators.stage import Stage
from operators.vital import DeclarationError

ENTRY_POINT_GROUP = "wardstream.stages"
StageType = type[Stage[Any, Any]]
# These need the ward's limits or timers, so they share the alert stage's settings.
_WITH_ALERT_SETTINGS = {
    "profiles": "operators.profiles:ProfileStage",
    "trends": "operators.trends.stage:TrendStage",
    "backstop": "operators.backstop.stage:BackstopStage",
    "watchdog": "operators.watchdog:WatchdogStage",
}
# It runs copies of other stages.
_WITH_ALL_SETTINGS = {"replay": "operators.timeline.replay:ReplayStage"}


@cache
def extensions(named: tuple[Any, ...] = ()) -> tuple[StageType, ...]:
    """The stages that installed packages offer, and those `named` in the `stages` setting."""
    offered = sorted(f"{e.module}:{e.attr}" for e in entry_points(group=ENTRY_POINT_GROUP))
    stages = tuple(dict.fromkeys(_load(reference) for reference in (*offered, *named)))
    taken = {*Settings.__struct_fields__, *_WITH_ALERT_SETTINGS, *_WITH_ALL_SETTINGS}
    for stage in stages:
        if stage.name in taken:
            raise DeclarationError(f"{stage.__name__}: the stage name {stage.name!r} is taken")
        taken.add(stage.name)
    return stages


@cache
def built_in() -> tuple[StageType, ...]:
    places = BUILT_IN | _WITH_ALERT_SETTINGS | _WITH_ALL_SETTINGS
    return _ordered((), map(_load, places.values()), None)


@cache
def _with_extensions(named: tuple[Any, ...]) -> tuple[StageType, ...]:
    # By default a stage sees every result, and what it finds becomes an alert.
    return _ordered(built_in(), extensions(named), "alerts")


def stages_for(settings: Settings) -> tuple[StageType, ...]:
    """In the order in which they run. Raises `DeclarationError`."""
    return _with_extensions(settings.stages)


def is_extension(stage: StageType) -> bool:
    return stage not in built_in()


def settings_of(stage: StageType, settings: Settings) -> Any:
    if stage.name in BUILT_IN:
        return getattr(settings, stage.name)
    if stage.name in _WITH_ALERT_SETTINGS:
        return settings.alerts
    if stage.name in _WITH_ALL_SETTINGS:
        return settings
    given = (each for each in settings.stage_settings if type(each) is stage.settings_type)
    return next(given, None) or stage.settings_type()


def _ordered(
    placed: Iterable[StageType], added: Iterable[StageType], default: str | None
) -> tuple[StageType, ...]:
    stages = list(placed)
    for stage in added:
        names, before = [each.name for each in stages], stage.before or default
        if before is not None and before not in names[1:]:
            raise DeclarationError(
                f"the stage {stage.name!r} can run before {', '.join(names[1:])}, not {before!r}"
            )
        stages.insert(len(stages) if before is None else names.index(before), stage)
    return tuple(stages)


def _load(reference: Any) -> StageType:
    try:
        stage = resolve_name(reference) if isinstance(reference, str) else reference
    except Exception as error:  # Importing runs another package's code, which can raise anything.
        raise DeclarationError(f"cannot import the stage {reference}: {error}") from error
    if problem := _problem(stage):
        raise DeclarationError(f"the stage {getattr(stage, '__name__', reference)} {problem}")
    declare(stage.conditions)
    return stage


def _problem(stage: Any) -> str:
    if not (isinstance(stage, type) and issubclass(stage, Stage)):
        return "is not a subclass of wardstream.Stage"
    if inspect.isabstract(stage):
        return "has no `feed` method"
    name = getattr(stage, "name", None)
    if not (isinstance(name, str) and name.isidentifier() and name.islower()):
        return "needs a `name` in lower case, such as shock_index"
    try:
        if not isinstance(stage.settings_type(), Options):
            raise TypeError("it is not a subclass of wardstream.Options")
    except (TypeError, ValueError) as error:
        return f"needs a `settings_type` with a default for every field: {error}"
    try:
        unpack(pack(stage.state_type()), stage.state_type)
    except (TypeError, ValueError, msgspec.MsgspecError) as error:
        return f"needs a `state_type` that has defaults and fits in a checkpoint: {error}"
    return ""
