"""`wardstream station`: the ward page, fed from Kafka."""

import argparse
from contextlib import suppress

from operators.settings import Settings
from wardstream.kafka_flags import add_kafka_arguments, cluster_from, kafka_errors
from wardstream.service import add_probe_arguments
from wardstream.station.access import access_from, add_page_arguments
from wardstream.station.arrivals import Timeouts
from wardstream.station.board import Board
from wardstream.station.feed import Feed
from wardstream.station.history.recorder import Recorder
from wardstream.station.probes import probes
from wardstream.station.sender import Sender
from wardstream.station.server import serving
from wardstream.stopping import interrupt, on_stop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patient-prefix",
        default="",
        metavar="TEXT",
        help="show only the patients whose id starts with this",
    )
    add_page_arguments(parser)
    add_probe_arguments(parser)
    add_kafka_arguments(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    access, cluster = access_from(args), cluster_from(args)
    timeouts = Timeouts.of(settings.timeline)
    board = Board(timeouts, args.patient_prefix, settings=settings.alerts)
    feed = Feed(cluster, board)
    with (
        suppress(KeyboardInterrupt),
        on_stop(interrupt),
        kafka_errors(),
        probes(args, board),
        Recorder(cluster, feed).running(),
        serving(board, access, Sender(cluster, board)) as address,
    ):
        print(f"Ward page: {address}", flush=True)
        feed.follow()
