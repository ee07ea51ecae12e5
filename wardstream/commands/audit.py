"""`wardstream audit`: the calls and alarms of recordings or logs, and what would change them."""

import argparse
from contextlib import closing
from pathlib import Path

from operators.settings import Settings
from wardstream.auditing.tables import audit_tables
from wardstream.flag_types import between
from wardstream.progress import Progress
from wardstream.readers import add_reading_arguments
from wardstream.stopping import interrupt, on_stop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "FILE may also be an alerts.jsonl, or a folder that `wardstream analyze` wrote."
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write the tables as CSV")
    parser.add_argument(
        "--try",
        action="append",
        dest="trials",
        metavar="NAME=VALUE,...",
        help="run the recordings again with these alert settings, such as policy=immediate or "
        "spo2.low=90,delay=60, and compare; may be repeated",
    )
    parser.add_argument(
        "--bed-days",
        type=between(float, 0.001, 10_000_000),
        metavar="N",
        help="the time monitored, which alert messages alone do not tell",
    )
    add_reading_arguments(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    with on_stop(interrupt), closing(Progress()) as progress:
        text, tables = audit_tables(args, settings, progress)
    print(text)
    if args.out:
        print(f"\nWrote audit.txt and {len(tables)} CSV files in {args.out}")
