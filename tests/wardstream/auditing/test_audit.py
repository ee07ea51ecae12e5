import csv
import gzip

import msgspec
import pytest

import wardstream
from operators.messages import Vitals
from operators.results import Alert
from wardstream.auditing.events import EventFinder
from wardstream.cli import main

NOON = 1_700_049_600  # 12:00 UTC


def line(key, t, state, patient="p", kind="physiological", condition="limit", **more):
    fields = {"priority": "medium", "signals": ("spo2",), "message": "Low"} | more
    return msgspec.json.encode(Alert(key, patient, NOON + t, state, kind, condition, **fields))


def table(folder, name):
    with (folder / f"audit-{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def row(folder, name, **cells):
    (found,) = (r for r in table(folder, name) if cells.items() <= r.items())
    return found


@pytest.fixture
def recording(tmp_path):
    """Twelve hours with three dips of SpO2: to 91 for 3 min, 91 for 10 min and 87 for 10 min."""
    dips = {**dict.fromkeys(range(60, 63), 91), **dict.fromkeys(range(300, 310), 91)}
    dips |= dict.fromkeys(range(600, 610), 87)
    rows = [f"{NOON + 60 * n},{dips.get(n, 97 + n % 2)}" for n in range(721)]
    (tmp_path / "bed.csv").write_text("\n".join(["time,spo2", *rows]))
    return tmp_path / "bed.csv"


def test_a_log_is_counted_once_whatever_its_order_and_repeats(tmp_path):
    lines = [
        line("a", 0, "raised", finding="desaturation"),
        line("a", 60, "acknowledged"),
        line("a", 100, "updated", condition="news2", priority="high", signals=("resp",)),
        line("a", 864, "cleared"),
        line("b", 400, "raised", condition="af"),
        line("b", 700, "updated", condition="af", priority="high", escalated=True),
        line("b", 1728, "cleared", condition="af"),
        line("a", 3600, "raised", "=q", "technical", "no_data"),
        line("a", 3620, "cleared", "=q", "technical", "no_data"),
    ]
    log = tmp_path / "log.jsonl.gz"
    log.write_bytes(gzip.compress(b"\n".join(lines[::-1] + lines[:4])))
    assert main(["audit", str(log), "--bed-days", "2", "--out", str(tmp_path)]) == 0
    whole = row(tmp_path, "summary", alerts="physiological")
    assert [*whole.values()][1:] == ["2", "1.0", "1", "1.0", "18.267", "1", "1", "1.0"]
    assert row(tmp_path, "conditions", condition="news2", episodes="1")["raised as"] == "0"
    assert row(tmp_path, "signals", signal="spo2", kind="physiological")["episodes"] == "2"
    assert row(tmp_path, "findings", finding="desaturation")["episodes"] == "1"
    hours = [(r["hour"], r["physiological"], r["technical"]) for r in table(tmp_path, "hours")]
    assert hours == [("12:00", "2", "0"), ("13:00", "0", "1")]
    assert [r["patient"] for r in table(tmp_path, "beds")] == ["p", "'=q"]
    missed = [r["missed"] for r in table(tmp_path, "delays") if r["kind"] == "technical"]
    assert missed == ["0", "1", "1", "1", "1", "1"]


def test_other_limits_and_delays_say_what_they_raise_and_miss(recording, tmp_path, capsys):
    words = ["--try", "spo2.low=90", "--try", "alerts.limits.spo2.low=86, delay=60"]
    assert (
        main(["audit", str(recording), *words, "--timezone", "+02:00", "--out", str(tmp_path)]) == 0
    )
    assert "1 patient, 0.50 bed-days" in capsys.readouterr().out

    def outcome(limit, delay):
        found = row(tmp_path, "limits", **{"side": "low", "limit": limit, "delay s": delay})
        return found["alarms"], found["a bed-day"], found["sustained missed"]

    assert outcome("92.0", "30.0") == ("3", "6.0", "0")
    assert outcome("92.0", "300.0") == ("2", "4.0", "0")
    assert outcome("90.0", "30.0") == ("1", "2.0", "1")
    assert row(tmp_path, "hours", hour="15:00", physiological="1")["a bed-day"] == "24.0"
    missed = [(r["settings"][:4], r["raised"][11:15]) for r in table(tmp_path, "missed")]
    assert {("spo2", "15:0"), ("aler", "00:0")} <= set(missed)
    assert ("spo2", "00:0") not in missed


def test_the_folder_of_analyze_gives_the_audit_of_its_recording(recording, tmp_path, capsys):
    out = tmp_path / "out"
    main(["analyze", str(recording), "--out", str(out), "--no-report"])
    capsys.readouterr()
    main(["audit", str(recording)])
    direct = capsys.readouterr().out
    main(["audit", str(out), "--out", str(out)])
    logged = (out / "audit.txt").read_text()
    assert logged.partition("Alarm load")[2] == direct.partition("Alarm load")[2] != ""
    assert "simulated nurse" in direct and "as logged" in logged
    assert (out / "alerts.jsonl").exists()


def test_damaged_lines_and_unknown_bed_time_are_noted(tmp_path, capsys):
    (tmp_path / "alerts.jsonl").write_bytes(line("a", 0, "raised") + b'\n{"id": "cut of')
    assert main(["audit", str(tmp_path / "alerts.jsonl")]) == 0
    notes = capsys.readouterr().err
    assert "left out 1 lines that are not alerts (line 2" in notes
    assert "--bed-days" in notes


def test_an_empty_log_is_a_quiet_ward(tmp_path):
    (tmp_path / "alerts.jsonl").touch()
    assert main(["audit", str(tmp_path / "alerts.jsonl"), "--bed-days=3", f"--out={tmp_path}"]) == 0
    assert row(tmp_path, "summary", alerts="all")["a bed-day"] == "0.0"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("absent.jsonl", "cannot read absent.jsonl"),
        ("alerts-junk.jsonl", "holds no alert messages (line 1"),
        ("alerts.jsonl bed.csv", "not both"),
        ("alerts.jsonl --try delay=60", "needs the recordings"),
        ("alerts.jsonl --bed-days 0", "is not a number from"),
        ("alerts.jsonl --out bed.csv", "is a file"),
        ("bed.csv --try spo2=90", "no alert setting is called 'spo2'"),
        ("bed.csv --try delay.x.y=9", "no alert setting"),
        ("bed.csv --try delay", "NAME=VALUE"),
        ("bed.csv --try delay=nan", "must be a number"),
        ("bed.csv --try hr.low=200", "low must be below high"),
    ],
)
def test_bad_input_is_explained(words, complaint, recording, monkeypatch, capsys):
    monkeypatch.chdir(recording.parent)
    (recording.parent / "alerts.jsonl").write_bytes(line("a", 0, "raised"))
    (recording.parent / "alerts-junk.jsonl").write_bytes(b"\xff\xfe[[[")
    assert main(["audit", *words.split()]) == 2
    assert complaint in capsys.readouterr().err


def test_policies_are_compared_by_calls_saved_and_serious_events_missed_or_later(recording):
    trials = ["policy=immediate", "calls.serious.call_after=330", "calls.serious.call_after=900"]
    tables = wardstream.audit(recording, trials)
    assert tables["calls"].values.tolist()[:2] == [
        ["physiological", reason, 1, 2.0, 0] for reason in ("all", "persisting")
    ]
    assert tables["call-signals"]["signal"].tolist() == ["spo2"]
    compared = tables["policies"][["saved", "events", "shown", "missed", "later"]].values.tolist()
    assert compared == [[0, 1, 1, 0, 0], [-2, 1, 1, 0, 0], [0, 1, 1, 0, 1], [1, 1, 1, 1, 0]]
    assert tables["events"]["settings"].tolist() == trials[:0:-1]


@pytest.mark.parametrize(
    ("spo2", "step", "began"),
    [
        ([87] * 4 + [95], 60, []),
        ([87, 87, 0, 87, 87, 87], 60, []),
        ([95] + [87] * 5 + [95] * 29 + [87] * 5 + [95] * 31 + [87] * 5, 60, [60, 71 * 60]),
        ([87] * 200, 1, []),
        ([87] * 300, 1, [0]),
    ],
)
def test_what_is_a_serious_event(spo2, step, began):
    finder = EventFinder()
    for index, value in enumerate(spo2):
        finder.take(Vitals("p", index * step, {"spo2": value}))
    assert [event.t for event in finder.events] == began
