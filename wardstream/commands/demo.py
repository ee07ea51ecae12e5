"""`wardstream demo`: a simulated ward, its alerts in the terminal and its page in a browser."""

import argparse
import math
from contextlib import ExitStack
from dataclasses import replace

from flows.dataflow import run_flow
from flows.ward import Ward
from operators.settings import Settings
from simulators.scenarios import SCENARIOS, scenario_name
from wardstream.demo.kernels import Kernels
from wardstream.demo.runner import DemoRunner
from wardstream.errors import UserError
from wardstream.flag_types import between, explained, parse_speed
from wardstream.station.access import Access, access_from, add_page_arguments
from wardstream.station.arrivals import Timeouts
from wardstream.station.board import MOST_BEDS, Board
from wardstream.station.server import AddressError, serving
from wardstream.stopping import on_stop

SLOWEST = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--beds", type=between(int, 1, MOST_BEDS), default=8, metavar="N", help="how many (8)"
    )
    parser.add_argument(
        "--speed",
        type=parse_speed,
        default=1.0,
        metavar="X",
        help="times real time; 0 is as fast as possible (1)",
    )
    parser.add_argument(
        "--duration",
        type=between(float, 1, 10**9),
        metavar="S",
        help="stop after this many simulated seconds (never)",
    )
    parser.add_argument(
        "--scenario",
        type=explained(scenario_name),
        default="mixed",
        metavar="NAME",
        help=f"mixed, or for every bed one of: {', '.join(SCENARIOS)}",
    )
    parser.add_argument(
        "--seed", type=between(int, 0, 2**63), default=0, metavar="N", help="picks the patients (0)"
    )
    add_page_arguments(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    if 0 < args.speed < SLOWEST:
        raise UserError(f"--speed must be 0 or at least {SLOWEST}")
    access = access_from(args)
    timeouts = Timeouts.of(settings.timeline, second=max(1.0, 1 / (args.speed or 1)))
    board = Board(timeouts, settings=settings.alerts)
    board.note = "Simulated patients"
    runner = DemoRunner(board, args.beds, args.scenario, args.seed)
    with ExitStack() as stack:
        stack.enter_context(on_stop(runner.stop))
        address = _serve(runner, access, stack, any_port=args.port is None)
        print(f"Ward page: {address}")
        print(f"Simulated beds: {args.beds}. Not a certified medical device. Ctrl-C stops.")
        print(
            "Alerts follow. ECG joins once compiled, which is slow on the first run only.",
            flush=True,
        )
        kernels = stack.enter_context(Kernels(settings))
        duration = args.duration and math.ceil(args.duration)
        run_flow(Ward(settings), runner.batches(args.speed, duration, kernels), runner.publish)


def _serve(runner: DemoRunner, access: Access, stack: ExitStack, any_port: bool) -> str:
    try:
        return stack.enter_context(serving(runner.board, access, runner.send))
    except AddressError:
        if not any_port:
            raise
    return _serve(runner, replace(access, port=0), stack, any_port=False)
