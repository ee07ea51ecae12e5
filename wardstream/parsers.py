"""The commands, and a parser for each that knows its own flags."""

import argparse
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, NoReturn

from wardstream.errors import UserError

COMMANDS = {
    "demo": "run a simulated ward in one process, with no services",
    "analyze": "read recordings; write restored signals, forecasts, alerts and a report",
    "inspect": "show what would be read from recordings, and run nothing",
    "audit": "count calls and alarms in recordings or alerts.jsonl, and try other settings",
    "run": "run one replica against Kafka and Redis",
    "simulate": "send synthetic sensors to Kafka or a file",
    "replay": "send recordings to Kafka",
    "admit": "start expecting data from a patient",
    "discharge": "clear a patient's alerts and free their state",
    "limits": "set a patient's own alarm limits, or their profile",
    "observe": "record a nurse's observation for NEWS2",
    "acknowledge": "acknowledge or pause a patient's alerts",
    "standby": "pause a patient's technical alerts for a stated time",
    "station": "serve the ward page",
    "gateway": "take HL7 v2 observations and admissions over MLLP",
    "forward": "send alerts to a webhook",
}


class Flag(NamedTuple):
    spellings: list[str]
    takes_value: bool
    repeats: bool


class Parser(argparse.ArgumentParser):
    """Notes each flag as it is added, so that variables and files can give it too."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.flags: dict[str, Flag] = {}
        options["allow_abbrev"] = False
        super().__init__(*arguments, **options)

    def add_argument(self, *names: Any, **options: Any) -> argparse.Action:
        return self._noting(super().add_argument)(*names, **options)

    def add_argument_group(self, *arguments: Any, **options: Any) -> Any:
        group: Any = super().add_argument_group(*arguments, **options)
        group.add_argument = self._noting(group.add_argument)
        return group

    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message} (see `{self.prog} --help`)")

    def _noting(self, add: Callable[..., argparse.Action]) -> Callable[..., argparse.Action]:
        def add_and_note(*names: Any, **options: Any) -> argparse.Action:
            action = add(*names, **options)
            if action.option_strings and action.dest not in ("help", "config", "set"):
                spellings = sorted(action.option_strings, key=len, reverse=True)
                name = spellings[0].lstrip("-").replace("-", "_")
                repeats = options.get("action") == "append"
                self.flags[name] = Flag(spellings, action.nargs != 0, repeats)
            return action

        return add_and_note


def command_parser(command: str) -> Parser:
    """Imports only this command, which keeps the others' libraries out of its start-up time."""
    parser = Parser(f"wardstream {command}", description=COMMANDS[command])
    import_module(f"wardstream.commands.{command}").add_arguments(parser)
    add_common_arguments(parser)
    return parser


def add_common_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE.toml", help="read flags and settings from here")
    parser.add_argument(
        "--set",
        action="append",
        metavar="STAGE.NAME=VALUE",
        help="change a setting of the method, such as timeline.lateness=3; may be repeated",
    )
    parser.add_argument(
        "--log-level", choices=("debug", "info", "warning", "error"), default="info", type=str.lower
    )
