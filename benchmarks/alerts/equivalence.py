"""Compares the policy `immediate` with another checkout, message by message and in cost."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from benchmarks.alerts.common import print_table

HERE = Path(__file__).parents[2]


def runs_of(tree: Path, policy: str) -> list[dict[str, Any]]:
    script = Path(__file__).with_name("scripted_runs.py")
    with tempfile.TemporaryDirectory() as folder:
        out, environment = Path(folder) / "runs.json", os.environ | {"PYTHONPATH": str(tree)}
        subprocess.run([sys.executable, "-P", script, policy, out], env=environment, check=True)
        return json.loads(out.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, required=True, help="a compiled checkout")
    theirs = runs_of(parser.parse_args().release.resolve(), "immediate")
    ours, ward = runs_of(HERE, "immediate"), runs_of(HERE, "ward")
    fields = {name for run in theirs for alert in run["alerts"] for name in alert}
    counts, seconds = defaultdict[str, Counter[str]](Counter), defaultdict[str, list[float]](list)
    for old, new, quiet in zip(theirs, ours, ward, strict=True):
        before, after = (
            {json.dumps([alert.get(name) for name in sorted(fields)]) for alert in run["alerts"]}
            for run in (old, new)
        )
        count = counts[old["group"]]
        count.update(runs=1, same=before == after, messages=len(before), fed=old["fed"])
        count.update(lost=len(before - after), added=len(after - before))
        seconds[old["group"]] += old["seconds"], new["seconds"], quiet["seconds"]
    header = "input,runs,identical,its messages,only its,only ours,its µs,`immediate`,`ward`"
    print_table(
        header.split(","),
        (
            (
                group,
                *(count[name] for name in ("runs", "same", "messages", "lost", "added")),
                *(f"{1e6 * sum(seconds[group][n::3]) / count['fed']:.1f}" for n in range(3)),
            )
            for group, count in counts.items()
        ),
    )


if __name__ == "__main__":
    main()
