"""Fills a ledger from recordings, or from the alert messages of a past run."""

import codecs
import gzip
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from flows.batch import Batch
from operators.messages import LATEST_TIME
from operators.results import Alert
from operators.settings import Settings
from operators.signals import VITALS
from wardstream.analysis import analyse
from wardstream.auditing.ledger import Ledger
from wardstream.errors import UserError
from wardstream.readers import Recordings
from wardstream.writers.tables import from_text

_LONGEST_LINE = 1 << 20  # Bytes. An alert takes under a thousand.
_ROWS_AT_ONCE = 200_000


def _lines(path: Path) -> Iterator[tuple[int, bytes]]:
    try:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
                if line := line.removeprefix(codecs.BOM_UTF8).strip():
                    yield number, line
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise UserError(f"cannot read {path}: {reason}") from None


def alert_log(path: Path) -> Path | None:
    """The file of alerts that `path` is or holds. None for a recording."""
    if path.is_dir():
        return path / "alerts.jsonl" if (path / "alerts.jsonl").is_file() else None
    if not {".jsonl", ".ndjson", ".json"}.intersection(path.suffixes):
        return None
    first = b"".join(line for _, line in islice(_lines(path), 5))
    # A sensor's messages have a type, and alerts have none.
    is_log = b'"condition"' in first or path.name.startswith("alerts")
    return path if is_log and b'"type"' not in first else None


def read_alerts(path: Path, ledger: Ledger, on_note: Callable[[str], None]) -> None:
    decoder, read, problems = msgspec.json.Decoder(Alert), 0, 0
    first_problem = ""
    for number, line in _lines(path):
        try:
            alert = decoder.decode(line)
            if not abs(alert.t) <= LATEST_TIME:
                raise ValueError("its time is not in seconds")
        except (ValueError, msgspec.DecodeError, RecursionError) as error:
            problems += 1
            first_problem = first_problem or f"line {number}: {error}"
        else:
            ledger.add_alert(alert)
            read += 1
    if problems and not read:
        raise UserError(f"{path} holds no alert messages ({first_problem})")
    if problems:
        on_note(f"{path}: left out {problems} lines that are not alerts ({first_problem})")


def read_samples(path: Path, ledger: Ledger) -> None:
    """The samples.csv of `wardstream analyze`."""
    numbers = {"t": float, "raw": float, "value": float}
    blank = dict.fromkeys(numbers, ("",))
    try:
        with pd.read_csv(
            path,
            dtype={"patient": str, **numbers},
            keep_default_na=False,
            na_values=blank,
            chunksize=_ROWS_AT_ONCE,
        ) as chunks:
            for chunk in chunks:
                live = chunk[chunk["history"] == 0] if "history" in chunk else chunk
                for (who, signal), own in live.dropna(subset="t").groupby(["patient", "signal"]):
                    _add(ledger, from_text(who), signal, own[[*numbers]].to_numpy())
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"{path} is not a samples.csv of `wardstream analyze`: {error}") from None


def _add(ledger: Ledger, patient: str, signal: str, rows: np.ndarray) -> None:
    """Rows of time, raw and final value. A value that fills a gap is no reading."""
    t, raw, value = rows.T
    ledger.cover(patient, float(t.min()), float(t.max()))
    read = np.isfinite(raw + value) & ((raw != 0) | (value == 0))
    if signal in VITALS and read.any():
        ledger.add_readings(patient, signal, rows[read][:, ::2].copy())


def replay(
    recordings: Recordings,
    settings: Settings,
    on_note: Callable[[str], None],
    on_progress: Callable[[float], None],
    keep_readings: bool,
) -> Ledger:
    """Runs the recordings through every stage, as `wardstream analyze` does."""
    ledger = Ledger()

    def publish(batch: Batch) -> None:
        rows = defaultdict(list)
        for updates in batch.updates:
            who = updates.vitals.patient
            for alert in updates.alerts:
                ledger.add_alert(alert)
            for quality in updates.beats.quality:
                ledger.cover(who, quality.t, quality.t)
            for s in updates.vitals.samples:
                if not s.history:
                    rows[who, s.signal].append((s.t, s.raw, s.value if keep_readings else None))
        for (who, signal), own in rows.items():
            _add(ledger, who, signal, np.array(own, float))
        on_progress(recordings.done)

    tally = analyse(recordings, settings, publish)
    if tally.dropped:
        on_note(f"{tally.dropped.total()} messages were left out; `wardstream analyze` says why")
    for stage, count in sorted(tally.failures.items()):
        raise UserError(f"the {stage} stage failed {count} times, so an audit would be incomplete")
    return ledger
