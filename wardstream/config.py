"""Settings from flags, then `WARDSTREAM_*` variables, then a TOML file."""

import argparse
import difflib
import shlex
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec
from charset_normalizer import from_bytes

from operators.options import Options
from operators.registry import extensions, stages_for
from operators.settings import BUILT_IN, Settings
from operators.vital import DeclarationError
from wardstream.errors import UserError
from wardstream.parsers import COMMANDS, Flag, Parser, command_parser

PREFIX = "WARDSTREAM_"
_TRUE, _FALSE = {"1", "true", "yes", "on"}, {"0", "false", "no", "off"}
# The ward names the entries of these itself.
_OPEN_TABLES = ("alerts.profiles.",)


def configure(
    command: str, parser: Parser, words: list[str], environ: Mapping[str, str]
) -> tuple[argparse.Namespace, Settings]:
    """`--metrics-port` is also `WARDSTREAM_METRICS_PORT`, and `metrics_port` in the file."""
    flags = parser.flags
    given = {word.partition("=")[0] for word in words}
    finder = Parser(parser.prog, add_help=False)
    finder.add_argument("--config", default=environ.get(PREFIX + "CONFIG"))
    finder.add_argument("--set", action="append", default=[])
    found = finder.parse_known_args(words)[0]
    path, changes = found.config, list(_changes(found.set))
    file = _read_file(path) if path else {}
    named, added = _extensions(file, environ, changes)
    from_file = _file_flags(command, flags, file, path, {*COMMANDS, *BUILT_IN, *added})
    inherited: list[str] = []
    for name, flag in flags.items():
        if not given.isdisjoint(flag.spellings):
            continue
        variable = PREFIX + name.upper()
        if environ.get(variable):
            inherited += flag_words(flag, environ[variable], variable)
        elif name in from_file:
            inherited += flag_words(flag, from_file[name], f"{name} in {path}")
    args = parser.parse_args([*inherited, *words])
    ours = {name: type(getattr(Settings(), name)) for name in BUILT_IN}
    groups = _groups(ours | added, file, environ, changes)
    theirs = tuple(groups.pop(name) for name in added)
    return args, Settings(**groups, stages=named, stage_settings=theirs)


def _read_file(path: str) -> dict[str, Any]:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = str(from_bytes(data).best())
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UserError(f"{path} is not valid TOML: {error}") from None


def _file_flags(
    command: str, flags: dict[str, Flag], file: dict[str, Any], path: str, groups: set[str]
) -> dict[str, Any]:
    """Keys at the top serve every command that has the flag; those under `[command]` win."""
    table = file.get(command)
    own = _underscored(table) if isinstance(table, dict) else {}
    shared = _underscored(
        {key: value for key, value in file.items() if not (key in groups and type(value) is dict)}
    )
    unknown = own.keys() - flags.keys()
    strangers = shared.keys() - flags.keys() - {"stages"}
    for other in COMMANDS:
        if strangers:
            strangers -= command_parser(other).flags.keys()
    for name in sorted(unknown | strangers):
        raise UserError(f"{path}: nothing is called {name!r}{_hint(name, [*flags, *groups])}")
    return shared | own


def _underscored(table: dict[str, Any]) -> dict[str, Any]:
    return {key.replace("-", "_"): value for key, value in table.items()}


def flag_words(known: Flag, value: Any, origin: str) -> list[str]:
    flag = known.spellings[0]
    if not known.takes_value:
        if str(value).lower() not in _TRUE | _FALSE:
            raise UserError(f"{origin} must be true or false")
        return [flag] if str(value).lower() in _TRUE else []
    if not known.repeats:
        return [f"{flag}={','.join(map(str, value)) if isinstance(value, list) else value}"]
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in _leaves(value)]
    try:
        items = value if isinstance(value, list) else shlex.split(str(value))
    except ValueError as error:
        raise UserError(f"{origin}: {error}") from None
    return [f"{flag}={item}" for item in items]


def _extensions(
    file: dict[str, Any], environ: Mapping[str, str], changes: list[tuple[str, str]]
) -> tuple[tuple[str, ...], dict[str, type[Options]]]:
    """The `stages` setting, and the settings type of each stage from another package."""
    given = dict(changes).get("stages") or environ.get(PREFIX + "STAGES")
    named = file.get("stages", []) if given is None else _parsed(given)
    named = named.replace(",", " ").split() if isinstance(named, str) else named
    if not (isinstance(named, list) and all(isinstance(name, str) for name in named)):
        raise UserError("stages takes names such as my_package.stages:ShockIndex")
    try:
        stages = extensions(tuple(named))
        if stages:
            stages_for(Settings(stages=tuple(named)))
    except DeclarationError as error:
        raise UserError(str(error)) from None
    return tuple(named), {stage.name: stage.settings_type for stage in stages}


def _changes(words: list[str]) -> Iterator[tuple[str, str]]:
    for change in words:
        name, equals, text = change.partition("=")
        if not equals:
            raise UserError(f"--set takes STAGE.NAME=VALUE, not {change!r}")
        yield name.strip(), text


def _groups(
    kinds: dict[str, type[Options]],
    file: dict[str, Any],
    environ: Mapping[str, str],
    changes: list[tuple[str, str]],
) -> dict[str, Any]:
    """Each stage's settings, under its name."""
    tree = {name: msgspec.to_builtins(kind()) for name, kind in kinds.items()}
    stages = {key: value for key, value in file.items() if key in tree and type(value) is dict}
    for name, value in _leaves(stages):
        _assign(tree, name, value)
    for variable, text in sorted(environ.items()):
        if variable.startswith(PREFIX) and "__" in variable:
            _assign(tree, variable.removeprefix(PREFIX).lower().replace("__", "."), _parsed(text))
    for name, text in changes:
        if name != "stages":
            _assign(tree, name, _parsed(text))
    try:
        whole = msgspec.convert(tree, msgspec.defstruct("Groups", kinds.items()), strict=False)
    except msgspec.ValidationError as error:
        raise UserError(f"bad setting: {str(error).replace('$.', '')}") from None
    return msgspec.structs.asdict(whole)


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _parsed(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def _assign(tree: dict[str, Any], name: str, value: Any) -> None:
    known = [leaf for leaf, _ in _leaves(tree)]
    if name not in known and not name.startswith(_OPEN_TABLES):
        raise UserError(f"no setting is called {name!r}{_hint(name, known)}")
    if str(value).lower().lstrip("+-") in ("nan", "inf", "infinity"):
        raise UserError(f"{name} must be a finite number")
    *groups, leaf = name.split(".")
    for group in groups:
        tree = tree.setdefault(group, {})
        if not isinstance(tree, dict):
            raise UserError(f"no setting is called {name!r}: {group} is not a table")
    tree[leaf] = value


def _hint(name: str, known: list[str]) -> str:
    return "".join(f"; did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
