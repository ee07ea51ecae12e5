"""`wardstream limits`: set a patient's own alarm limits, or their profile."""

import argparse
import math

from operators.alerts.profiles import SHIPPED
from operators.messages import Limit, PatientSettings
from operators.settings import Settings
from operators.signals import VITALS
from wardstream.control import add_control_arguments, send_control
from wardstream.errors import UserError

Sides = tuple[float | None, float | None]
_DEFAULT: Sides = (None, None)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_control_arguments(parser)
    parser.add_argument(
        "--limit",
        action="append",
        metavar="SIGNAL=LOW:HIGH",
        help="such as hr=45:130; spo2=88: leaves the ward's high limit; hr=default returns to "
        "both of the ward's; may be repeated",
    )
    parser.add_argument(
        "--extreme",
        action="append",
        metavar="SIGNAL=LOW:HIGH",
        help="the same for the very low and very high limits. All four limits of a signal that "
        "is named are replaced, so give --limit with it to keep the patient's own",
    )
    parser.add_argument(
        "--spo2-scale", type=int, choices=(1, 2), help="NEWS2's; 2 is for a target of 88 to 92%%"
    )
    parser.add_argument(
        "--profile",
        metavar="NAME",
        help=f"a named set of limits and policy: {', '.join(SHIPPED)}, or one of the ward's own",
    )
    parser.add_argument(
        "--round-interval",
        type=float,
        metavar="SECONDS",
        help="between rounds of observations, such as 14400 for 4 h; 0 returns to the ward's",
    )


def run(args: argparse.Namespace, settings: Settings) -> None:
    if (
        not (args.limit or args.extreme or args.profile)
        and args.spo2_scale is args.round_interval is None
    ):
        raise UserError("give --limit, --extreme, --spo2-scale, --round-interval or --profile")
    if args.profile and args.profile not in (known := settings.alerts.all_profiles):
        raise UserError(
            f"no profile is called {args.profile!r}; known are {', '.join(known)}. For one of the "
            "ward's own, give the replicas' --config"
        )
    if not math.isfinite(args.round_interval or 0):
        raise UserError("--round-interval takes a number of seconds")
    ordinary = dict(_parse("--limit", text) for text in args.limit or [])
    extreme = dict(_parse("--extreme", text) for text in args.extreme or [])
    limits = {
        name: _limit(name, ordinary.get(name, _DEFAULT), extreme.get(name, _DEFAULT))
        for name in ordinary | extreme
    }
    send_control(
        args,
        PatientSettings,
        limits=limits,
        spo2_scale=args.spo2_scale,
        round_interval=args.round_interval,
        profile=args.profile,
    )


def _limit(name: str, ordinary: Sides, extreme: Sides) -> Limit | None:
    given = [side for side in (extreme[0], *ordinary, extreme[1]) if side is not None]
    low, high = ordinary
    if low is not None and high is not None and low >= high:
        raise UserError(f"the low limit of {name} is not below the high one")
    if given != sorted(given):
        raise UserError(f"the limits of {name} must be in order: very low, low, high, very high")
    return Limit(*ordinary, *extreme) if given else None


def _parse(flag: str, text: str) -> tuple[str, Sides]:
    name, _, value = (part.strip().lower() for part in text.partition("="))
    if name not in VITALS:
        raise UserError(f"no vital is called {name!r}; known are {', '.join(VITALS)}")
    if value == "default":
        return name, _DEFAULT
    try:
        low, high = (float(side) if side.strip() else None for side in value.split(":"))
    except ValueError:
        low = high = None
    sides = [side for side in (low, high) if side is not None]
    if not sides or not all(map(math.isfinite, sides)):
        raise UserError(f"{flag} takes SIGNAL=LOW:HIGH, such as hr=45:130, not {text!r}")
    least, most = VITALS[name].sensor
    if not all(0 <= side <= most for side in sides):
        raise UserError(f"{name} is measured from {least} to {most} {VITALS[name].unit}")
    return name, (low, high)
