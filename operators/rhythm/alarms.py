"""One patient's channels, and the rhythm findings that follow from them."""

import math
import re

from msgspec import Struct, field
from msgspec.structs import replace

from operators.events import Chunk, Finding
from operators.latch import Latch
from operators.rhythm.asystole import DevicePulse, detect_silence
from operators.rhythm.atrial import AtrialState
from operators.rhythm.channel import Channel
from operators.rhythm.context import GRAVITY, Context, found
from operators.rhythm.fibrillation import detect_vf
from operators.rhythm.morphology import WIDTH
from operators.rhythm.pulseless import detect_pulseless
from operators.rhythm.rates import current_rate, detect_bradycardia, detect_tachycardia
from operators.rhythm.strip import PULSE_RATE, RATE, Strip
from operators.rhythm.ventricular import WIDE, detect_vt

MOST_CHANNELS, LOWEST_ECG_HERTZ = 24, 50.0
HEARD_SECONDS, RECENT_SECONDS, FORGOTTEN_SECONDS = 3.0, 5.0, 600.0
REWORDED_SECONDS, REWORDED_SHARE = 10.0, 0.03  # The least wait and change before a new number.
# A rate within this share of its limit ends so much more slowly. A slow one may stay for hours.
NEAR_LIMIT, NEAR_FACTORS = 0.1, {"tachycardia": 4, "bradycardia": 20}
BREAK_SECONDS = {"pause": 60.0, "af": 120.0}  # These come and go, and stay one episode.
BURDEN_STEP = 5  # Per cent.
UNMATCHED = (1.0, 1.0)  # The template distances of a beat that could not be measured.
OVER = "; not seen now"
ORDINARY_SECONDS = 2.0  # The longest wait for a beat that needs no look; no pause can be shorter.

Limits = tuple[float, float]


class Alarm(Latch):
    seen_at: float = -math.inf  # When the finding that it names was last seen.
    worded_at: float = -math.inf

    def seen(self, t: float, finding: Finding) -> list[Finding]:
        """A graver finding is sent at once. A milder one waits, and so does a new number."""
        last = self.reported
        if last is not None and last.status == "present":
            graver = GRAVITY.get(finding.finding, 0) - GRAVITY.get(last.finding, 0)
            if graver < 0 and t - self.seen_at < REWORDED_SECONDS:
                return self.present(last)
            if not graver:  # Another sensor that agrees is no news, and must not sound.
                same = math.isclose(_quoted(finding), _quoted(last), rel_tol=REWORDED_SHARE)
                waits = (same or t - self.worded_at < REWORDED_SECONDS) and OVER not in last.message
                finding = last if waits else replace(finding, signals=last.signals)
        self.seen_at, self.worded_at = t, self.worded_at if finding == last else t
        return self.present(finding)

    def better(self, seconds: float) -> list[Finding]:
        """While it waits to end, its message says that it is over."""
        ended, last = self.recovering(seconds), self.reported
        if ended or last is None or self.recovered_seconds != REWORDED_SECONDS or not last.message:
            return ended
        message = last.message.removesuffix(OVER) + OVER * (last.finding != "pause")
        return self.report(replace(last, status="present", message=message))


def _quoted(finding: Finding) -> float:
    return float(re.findall(r"\d[\d.]*", finding.message + " 0")[0])


def _ordinary(now: Context, limits: Limits) -> bool:
    """Whether every lead's last beats are usual and well inside the limits, as they mostly are."""
    longest, shortest = 60 / limits[0] / (1 + NEAR_LIMIT), 60 / limits[1] / (1 - NEAR_LIMIT)
    for x in now.leads:
        if not x.known or x.usual_run < 3 or x.vf_evidence or x.silence.ended[0] > ORDINARY_SECONDS:
            return False
        first, second, last = x.times[-3:]
        wide = x.usual[WIDTH] > WIDE and (last - second) * now.settings.ventricular_rate < 60
        if wide or now.t - last > ORDINARY_SECONDS or x.fresh > x.usual_run:
            return False
        if not (shortest < second - first < longest and shortest < last - second < longest):
            return False
    return bool(now.leads)


class Monitor(Struct, gc=False):
    channels: dict[str, Channel] = {}
    number: DevicePulse = field(default_factory=DevicePulse)
    distances: tuple[float, float] = UNMATCHED  # Of the beat that comes next.
    run: list[float] = field(default_factory=lambda: [-math.inf, -math.inf])
    in_vt: bool = False
    atrial: AtrialState = field(default_factory=AtrialState)
    alarms: dict[str, Alarm] = {}  # By condition, while active.
    ecg_faults: dict[str, bool] = {}  # Technical findings that the waveform stage has on the ECG.
    tick: float = -math.inf

    def add_chunk(self, chunk: Chunk) -> None:
        key, ecg = f"{chunk.channel}/{chunk.lead}", chunk.channel == "ecg"
        if key not in self.channels:
            if ecg and (chunk.rate < LOWEST_ECG_HERTZ or len(self.channels) >= MOST_CHANNELS):
                return
            strip = Strip.create(RATE if ecg else PULSE_RATE, chunk.t)
            self.channels[key] = Channel(chunk.channel, strip, chunk.t, chunk.t)
        self.channels[key].add_chunk(chunk)

    def decide(self, now: Context, limits: Limits) -> list[Finding]:
        for key, channel in list(self.channels.items()):
            if now.t - channel.heard < HEARD_SECONDS:
                (now.leads if channel.name == "ecg" else now.pulses).append(channel)
            elif now.t - channel.heard > FORGOTTEN_SECONDS:
                del self.channels[key]
        af, out, self.tick = self.atrial.judge(now), list[Finding](), now.t
        pulseless = now.pulses and detect_pulseless(now)
        if af or pulseless or self.alarms or not _ordinary(now, limits):
            out = self._judge(now, limits, af, pulseless or None)
        for channel in self.channels.values():
            channel.fresh, channel.silence.ended = 0, (0.0, 0.0, 0.0)
        return out

    def _judge(
        self, now: Context, limits: Limits, af: bool, pulseless: Finding | None
    ) -> list[Finding]:
        findings, out = self._detect(now, limits, af, pulseless), list[Finding]()
        seen = {finding.condition: finding for finding in findings if finding}
        for condition, finding in seen.items():
            out += self.alarms.setdefault(condition, Alarm()).seen(now.t, finding)
        for condition, alarm in [item for item in self.alarms.items() if item[0] not in seen]:
            factor = self._recovery(now, condition, limits, seen)
            seconds = factor * BREAK_SECONDS.get(condition, now.settings.recovered_after)
            out += alarm.better(seconds) if seconds else alarm.unreadable()
            if not alarm.active:
                del self.alarms[condition]
        fast = self.alarms.get("tachycardia")
        self.in_vt = bool(fast and fast.reported and fast.reported.finding in GRAVITY)
        return out

    def _detect(
        self, now: Context, limits: Limits, af: bool, pulseless: Finding | None
    ) -> list[Finding | None]:
        vt, vf = detect_vt(now, self.run), detect_vf(now)
        if vt or vf:
            return [vf if vf and vf.finding == "vf" else vt or vf]
        silence = detect_silence(now, self.number)
        if silence and silence.finding == "lead_off" and any(self.ecg_faults.values()):
            silence = None
        slow, fast = detect_bradycardia(now, limits[0]), detect_tachycardia(now, limits[1])
        findings = [silence or pulseless, slow, fast]
        if af and not self.in_vt:
            steps = max(round(100 * self.atrial.af_seconds / self.atrial.seconds / BURDEN_STEP), 1)
            burden = f"burden about {steps * BURDEN_STEP}% of the time analysed"
            findings.append(found("af", now.leads, f"Atrial fibrillation on {{}}: {burden}"))
        return findings

    def _recovery(
        self, now: Context, condition: str, limits: Limits, seen: dict[str, Finding]
    ) -> int:
        """How many times the usual wait would end the alarm; 0 if this second shows no recovery."""
        recent = now.t - RECENT_SECONDS, now.t
        if condition == "af":
            return self.atrial.current(now.t)
        if condition == "pulseless":
            return any(pulse.clean_between(*recent) for pulse in now.pulses)
        if condition == "lead_off":
            told = "asystole" in seen or any(self.ecg_faults.values())
            return told or any(lead.usable_between(*recent) for lead in now.leads)
        rate = current_rate(now)
        if condition == "tachycardia" and self.in_vt:
            return rate is not None or any(lead.conducts(*recent) for lead in now.leads)
        if rate is None:
            return condition == "asystole" and "lead_off" in seen
        near = {"bradycardia": rate / limits[0] - 1, "tachycardia": 1 - rate / limits[1]}
        return NEAR_FACTORS[condition] if near.get(condition, 1) < NEAR_LIMIT else 1
