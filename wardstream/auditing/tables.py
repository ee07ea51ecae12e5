"""Runs an audit for the command and for the library, and writes its tables."""

import argparse
from collections.abc import Callable, Iterator
from datetime import UTC
from pathlib import Path

from operators.messages import Message
from operators.settings import Settings
from wardstream.analysis import batches_of
from wardstream.auditing import counts
from wardstream.auditing.calls import Attended, attend, call_tables, compare_calls
from wardstream.auditing.ledger import Ledger
from wardstream.auditing.limits import other_limits
from wardstream.auditing.nurse import calls_in
from wardstream.auditing.sources import alert_log, read_alerts, read_samples, replay
from wardstream.auditing.table import Table
from wardstream.auditing.trials import changed, compare
from wardstream.errors import UserError
from wardstream.progress import announce_compiling, say
from wardstream.readers import ReadOptions, Recordings, reading_options
from wardstream.report.clock import Clock
from wardstream.scratch import scratch_errors

_OPTIONAL_TABLES = ("limits", "delays", "trials", "missed", "policies", "events")
OnProgress = Callable[[str, float], None]


def audit_tables(
    args: argparse.Namespace, settings: Settings, progress: OnProgress
) -> tuple[str, list[Table]]:
    """The text for a terminal, and the tables. With `args.out` they are written too."""
    trials = {trial: changed(settings, trial) for trial in args.trials or ()}
    logs = [alert_log(Path(name)) for name in args.files]
    if any(logs) and not all(logs):
        raise UserError("give either recordings or alerts.jsonl files, not both")
    if any(logs) and trials:
        raise UserError("--try needs the recordings, which alert messages do not hold")
    if args.out and args.out.exists() and not args.out.is_dir():
        raise UserError(f"--out {args.out} is a file; name a folder")
    clock = Clock(args.timezone or UTC)
    with scratch_errors():
        if any(logs):
            ledger = _from_logs([log for log in logs if log], args.bed_days)
        else:
            ledger = _from_recordings(args, settings, progress, "")
        ledger.stated_days = args.bed_days
        if any(logs):
            tables = call_tables(calls_in(ledger.in_order()), ledger.days, simulated=False)
        else:
            present = _with_nurse(args, settings, progress)
            attended = {name: _with_nurse(args, own, progress) for name, own in trials.items()}
            tables = call_tables(present.calls, ledger.days, simulated=True)
            tables += compare_calls(present, attended, ledger.days, clock)
        tables += _episode_tables(ledger, settings, clock)
        if trials:
            tried = {n: _from_recordings(args, own, progress, n) for n, own in trials.items()}
            tables += compare(ledger, tried, clock)
    beds = len(ledger.spans)
    heading = f"{beds} patient{'s' * (beds != 1)}, {ledger.days:.2f} bed-days"
    text = "\n\n".join([heading, *(table.text() for table in tables if table.title and table.rows)])
    tables = [table for table in tables if table.name]
    if args.out:
        _write(args.out, text, tables)
    return text, tables


def _episode_tables(ledger: Ledger, settings: Settings, clock: Clock) -> list[Table]:
    episodes, days = ledger.episodes(), ledger.days
    counters = counts.summary, counts.by_condition, counts.by_signal, counts.by_finding
    tables = [by(episodes, days) for by in counters]
    tables += counts.by_hour(episodes, ledger, clock.zone), counts.by_bed(episodes, ledger)
    if ledger.signals:
        return [*tables, *other_limits(ledger, settings.alerts.limits)]
    return [*tables, counts.further_delays(episodes, days)]


def _from_logs(paths: list[Path], bed_days: float | None) -> Ledger:
    ledger = Ledger()
    for path in dict.fromkeys(path.resolve() for path in paths):
        read_alerts(path, ledger, say)
        samples = path.with_name("samples.csv")
        if path.name == "alerts.jsonl" and samples.is_file():
            say(f"bed time and readings are from {samples}")
            read_samples(samples, ledger)
        elif bed_days is None:
            say(
                f"{path.name} does not tell the time monitored; each patient counts from their "
                "first alert to their last, so rates are too high (--bed-days N corrects that)"
            )
    return ledger


def _recordings(
    args: argparse.Namespace, progress: OnProgress, note: Callable[[str], None]
) -> Recordings:
    options = ReadOptions(
        **reading_options(args), keep_negative_times=True, on_note=note, on_progress=progress
    )
    return Recordings(args.files, options)


def _from_recordings(
    args: argparse.Namespace, settings: Settings, progress: OnProgress, trial: str
) -> Ledger:
    """A trial repeats no notes, and keeps no readings."""
    note: Callable[[str], None] = (lambda _: None) if trial else say
    announce_compiling()
    task, recordings = (
        f"trying {trial}" if trial else "analysing",
        _recordings(args, progress, note),
    )
    return replay(recordings, settings, note, lambda done: progress(task, done), not trial)


def _with_nurse(args: argparse.Namespace, settings: Settings, progress: OnProgress) -> Attended:
    """A run of its own, because the nurse's answers must go in between the messages."""
    recordings = _recordings(args, progress, lambda _: None)

    def messages() -> Iterator[Message]:
        for batch in batches_of(recordings):
            yield from batch
            progress("counting calls", recordings.done)

    return attend(messages(), settings)


def _write(folder: Path, text: str, tables: list[Table]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _OPTIONAL_TABLES:  # An earlier audit's must not pass for this one's.
            (folder / f"audit-{name}.csv").unlink(missing_ok=True)
        (folder / "audit.txt").write_text(text + "\n", encoding="utf-8")
        for table in tables:
            with (folder / f"audit-{table.name}.csv").open(
                "w", encoding="utf-8", newline=""
            ) as file:
                table.write(file)
    except OSError as error:
        raise UserError(
            f"cannot write {error.filename or folder}: {error.strerror}; choose another --out"
        ) from None
