"""`wardstream acknowledge`: acknowledge or pause one of a patient's alerts, or all."""

import argparse

from operators.messages import Acknowledge
from operators.settings import Settings
from wardstream.control import add_control_arguments, send_control
from wardstream.flag_types import between

_LONGEST = 7 * 86_400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_control_arguments(parser)
    parser.add_argument("--id", help="of one alert (all that are active)")
    pause = parser.add_mutually_exclusive_group()
    pause.add_argument(
        "--seconds",
        type=between(float, 0, _LONGEST),
        metavar="N",
        help="keep it quiet for this long, up to the ward's limit for its priority; anything "
        "worse still sounds",
    )
    pause.add_argument(
        "--minutes", type=between(float, 0, _LONGEST / 60), metavar="N", help="the same in minutes"
    )


def run(args: argparse.Namespace, settings: Settings) -> None:
    seconds = args.seconds if args.minutes is None else 60 * args.minutes
    send_control(args, Acknowledge, id=args.id, seconds=seconds)
