"""`wardstream.analyze` and `wardstream.audit`: recordings or a DataFrame in, DataFrames out."""

import argparse
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import pandas as pd

from operators.results import Alert
from operators.settings import Settings
from wardstream.auditing.tables import audit_tables
from wardstream.batch_run import BatchRun
from wardstream.config import configure, flag_words
from wardstream.parsers import command_parser
from wardstream.progress import say
from wardstream.scratch import scratch_errors
from wardstream.workers import CAN_FORK
from wardstream.writers.folder import output_folder
from wardstream.writers.tables import FLAGS, from_text

FilePath = str | os.PathLike[str]
_TEXT_COLUMNS = ("patient", "signal", "state", "channel", "lead", "reason")
_FLAG_COLUMNS = (*FLAGS, "history")


class Results:
    """The tables have the columns of the files that `wardstream analyze` writes."""

    def __init__(self, run: BatchRun, scratch: Path) -> None:
        self._run, self._scratch = run, scratch
        self.notes: list[str] = run.notes
        """All that was ignored, assumed or left out."""

    @cached_property
    def samples(self) -> pd.DataFrame:
        return self._table("samples.csv")

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        return self._table("forecasts.csv")

    @cached_property
    def trends(self) -> pd.DataFrame:
        return self._table("trends.csv")

    @cached_property
    def risk(self) -> pd.DataFrame:
        return self._table("risk.csv")

    @cached_property
    def beats(self) -> pd.DataFrame:
        return self._table("beats.csv")

    @cached_property
    def alerts(self) -> pd.DataFrame:
        lines = (self._scratch / "out" / "alerts.jsonl").read_bytes()
        alerts = msgspec.json.Decoder(Alert).decode_lines(lines)
        return pd.DataFrame(map(msgspec.structs.astuple, alerts), columns=Alert.__struct_fields__)

    def report(self, path: FilePath = "report.html") -> Path:
        """Write the HTML report."""
        if not self._run.outcome.collected:
            raise ValueError("there is no report, because `no_report` was given")
        with open(path, "w", encoding="utf-8", errors="replace") as file, scratch_errors():
            self._run.write_report(file)
        return Path(path)

    def __repr__(self) -> str:
        return f"<wardstream.Results of {self._run.outcome.tally.summary()}>"

    def _table(self, name: str) -> pd.DataFrame:
        path = self._scratch / "out" / name
        columns = pd.read_csv(path, nrows=0).columns
        text = [column for column in columns if column in _TEXT_COLUMNS]
        table = pd.read_csv(
            path,
            dtype={
                c: str if c in text else "Int8" if c in _FLAG_COLUMNS else float for c in columns
            },
            keep_default_na=False,
            na_values={column: [""] for column in columns if column not in text},
        )
        for column in text:
            escaped = {c: from_text(c) for c in table[column].unique() if from_text(c) != c}
            table[column] = table[column].replace(escaped) if escaped else table[column]
        return table.astype({column: "boolean" for column in columns if column in _FLAG_COLUMNS})


def analyze(
    source: FilePath | Iterable[FilePath] | pd.DataFrame,
    *,
    settings: Settings | None = None,
    **flags: Any,
) -> Results:
    """Restore, forecast and alert on a path, several paths or a DataFrame.

    The keywords are the flags of `wardstream analyze`, with a dict for `column` and `set`.
    With `out`, its files are written too. Bad input raises `UserError`.

    >>> frame = pd.DataFrame({"beats/min": [72.0] * 60})
    >>> frame.loc[30] = 210.0
    >>> results = analyze(frame, rate=1, column={"beats/min": "hr"}, set={"vitals.widen": 0})
    >>> results.samples.query("state == 'restored'")[["t", "raw", "value"]].values.tolist()
    [[30.0, 210.0, 72.0]]
    """
    scratch = Path(tempfile.mkdtemp(prefix="wardstream-"))
    try:
        results = _analyze(source, settings, flags, scratch)
    except BaseException:
        shutil.rmtree(scratch)
        raise
    weakref.finalize(results, shutil.rmtree, scratch, ignore_errors=True)
    return results


def audit(
    source: FilePath | Iterable[FilePath] | pd.DataFrame,
    trials: Iterable[str] | str = (),
    *,
    settings: Settings | None = None,
    **flags: Any,
) -> dict[str, pd.DataFrame]:
    """The tables of `wardstream audit`, by name. Each of `trials` is like the value of `--try`.

    The keywords are the command's other flags. Bad input raises `UserError`.

    >>> frame = pd.DataFrame({"t": range(0, 7200, 60), "spo2": [96, 97] * 30 + [86, 87] * 30})
    >>> policies = audit(frame, "policy=immediate")["policies"]
    >>> policies[["settings", "saved", "events", "missed"]].values.tolist()
    [['present', 0, 1, 0], ['policy=immediate', -4, 1, 0]]
    """
    with tempfile.TemporaryDirectory(prefix="wardstream-") as scratch:
        args, chosen = _configured("audit", source, settings, flags, Path(scratch))
        args.trials = [trials] if isinstance(trials, str) else list(trials)
        _, tables = audit_tables(args, chosen, lambda task, done: None)
    return {table.name: pd.DataFrame(table.rows, columns=table.columns) for table in tables}


def _configured(
    command: str, source: Any, settings: Settings | None, flags: dict[str, Any], scratch: Path
) -> tuple[argparse.Namespace, Settings]:
    if settings is not None and flags.keys() & {"set", "config"}:
        raise TypeError("give either `settings`, or `set` and `config`")
    parser = command_parser(command)
    words = [*_words(command, parser.flags, flags), "--", *_paths(source, scratch)]
    args, configured = configure(command, parser, words, {})
    return args, settings or configured


def _analyze(
    source: Any, settings: Settings | None, flags: dict[str, Any], scratch: Path
) -> Results:
    out = flags.pop("out", None)
    flags = {"workers": None if CAN_FORK else 1, "out": scratch / "out"} | flags
    args, chosen = _configured("analyze", source, settings, flags, scratch)
    with scratch_errors():
        run = BatchRun(args, say, lambda task, done: None)
        with output_folder(args.out, ()) as tables:
            run.write_tables(chosen, tables, scratch)
        if out is not None:
            with output_folder(Path(out), (file.path for file in run.recordings.files)) as folder:
                for name in tables.written:
                    shutil.copyfile(tables.path / name, folder.path / name)
                if not args.no_report:
                    run.write_report(folder.create("report.html"))
    return Results(run, scratch)


def _paths(source: Any, scratch: Path) -> list[str]:
    if isinstance(source, pd.DataFrame):
        # Through the CSV reader, so that a column means the same in a frame as in a file.
        index = source.index
        timed = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
        if timed or any(name is not None for name in index.names):
            source = source.reset_index(names=[name or "time" for name in index.names])
        durations = source.select_dtypes("timedelta")
        source = source.assign(**{c: durations[c].dt.total_seconds() for c in durations})
        source.to_csv(scratch / "dataframe.csv", index=False)
        return [str(scratch / "dataframe.csv")]
    paths = [source] if isinstance(source, str | os.PathLike) else source
    return [os.fspath(path) for path in paths]


def _words(command: str, known: Mapping[str, Any], flags: dict[str, Any]) -> Iterable[str]:
    for name, value in flags.items():
        name = "column" if name == "columns" else name
        if value is None:
            continue
        if name == "config":
            yield f"--config={os.fspath(value)}"
        elif name == "set" and isinstance(value, Mapping):
            yield from (f"--set={k}={msgspec.json.encode(v).decode()}" for k, v in value.items())
        elif name == "set":
            yield from (f"--set={each}" for each in ([value] if isinstance(value, str) else value))
        elif name not in known:
            raise TypeError(f"{command}() takes no {name!r}; it takes {', '.join(known)}")
        else:
            value = value.isoformat() if isinstance(value, datetime) else value
            value = [value] if known[name].repeats and isinstance(value, str) else value
            yield from flag_words(known[name], value, name)
