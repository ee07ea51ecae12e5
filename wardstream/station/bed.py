"""All the page knows about one bed's present."""

from operators.alerts.settings import LimitSettings
from operators.messages import Admit, Message, Vitals, Waveform
from operators.results import ChannelQuality, Priority, Sample, Status
from operators.signals import VITALS
from operators.updates import BeatsUpdate, VitalsUpdate
from wardstream.station.arrivals import ArrivalTimer, Timeouts
from wardstream.station.clock import BedClock
from wardstream.station.ecg import EcgTrace, lead_rank
from wardstream.station.episodes import RANK, Episodes
from wardstream.station.lag import ResultLag
from wardstream.station.limits import care_of
from wardstream.station.quality import any_current, summarise
from wardstream.station.series import Series, rounded
from wardstream.station.views import Detail, Interruption, Quality, Reading, StandbyView, Tile

TRENDED = ("hr", "pulse", "spo2", "resp")
MOST_LEADS = 12


class BedState:
    """`t` is sample time; `at` and `now` are the board's monotonic wall time."""

    def __init__(self, patient: str, at: float, timeouts: Timeouts) -> None:
        self.patient = patient
        self.bed = ""
        self.first_at = at
        self.timeouts = timeouts
        self.clock = BedClock()
        self.status: Status | None = None
        self._status_at = at
        self.series: dict[str, Series] = {}
        self.leads: dict[str, EcgTrace] = {}
        self.channels: dict[tuple[str, str], tuple[ChannelQuality, ArrivalTimer]] = {}
        self.episodes = Episodes()
        self.risk: float | None = None
        self.results, self.sensors = ArrivalTimer(timeouts.second), ArrivalTimer(timeouts.second)
        self.lag = ResultLag()

    @property
    def t(self) -> float:
        return self.status.t if self.status else 0.0

    def add_input(self, message: Message, at: float) -> None:
        if isinstance(message, Admit):
            self.bed = message.bed or self.bed
            return
        if isinstance(message, Vitals) and message.by:
            for name, value in message.values.items():
                self._series(name).add_by_hand(message.t, value, at)
            return
        self.sensors.note(at)
        self.clock.measured(message.t, at)
        self.lag.measured(message.t, at)
        if isinstance(message, Vitals):
            for name, value in message.values.items():
                if series := self.series.get(name):
                    series.heartbeat = message.heartbeat or 0.0
                    series.add_raw(message.t, value, at)
        elif isinstance(message, Waveform) and message.channel == "ecg":
            if message.lead not in self.leads and len(self.leads) < MOST_LEADS:
                self.leads[message.lead] = EcgTrace(message.lead, self.timeouts.second)
            if message.lead in self.leads:
                self.leads[message.lead].add(message, at)

    def add_vitals(self, update: VitalsUpdate, at: float) -> None:
        if update.waiting and not self.results.started:
            return
        self.results.note(at)
        if update.waiting:
            for series in self.series.values():
                series.arrivals.prolong(at)
        for sample in update.samples:
            if sample.signal in VITALS and not sample.history:
                self.add_sample(sample, at)
        for forecast in update.forecasts:
            if forecast.signal in self.series:
                self.series[forecast.signal].forecast = forecast
        for trend in update.trends:
            if trend.signal in self.series:
                self.series[trend.signal].add_trend(trend)
        if update.risks:
            self.risk = update.risks[-1].risk
        if status := update.status:
            self.status, self._status_at, self.bed = status, at, status.bed
            self.clock.reported(status.t, at)
            self.episodes.reconcile(status, at)
            self.lag.processed(status.t)

    def add_sample(self, sample: Sample, at: float) -> None:
        if sample.manual:
            self._series(sample.signal).add_by_hand(sample.t, sample.value, at)
        else:
            self._series(sample.signal).add(sample, at)
            self.lag.processed(sample.t)

    def _series(self, name: str) -> Series:
        if name not in self.series:
            self.series[name] = Series(VITALS[name], self.timeouts.second)
        return self.series[name]

    def add_beats(self, update: BeatsUpdate, at: float) -> None:
        """These are no sign of results: they go on when the vitals' partition is offline."""
        for quality in update.quality:
            key = (quality.channel, quality.lead)
            known = self.channels.get(key)
            arrivals = known[1] if known else ArrivalTimer(self.timeouts.second)
            arrivals.note(at)
            self.channels[key] = (quality, arrivals)
            if quality.channel == "ecg" and quality.lead in self.leads:
                self.leads[quality.lead].judge(quality)

    def interruption(self, now: float) -> Interruption | None:
        delay, idle = self.timeouts.delay, self.timeouts.idle
        if not self.results.started:
            waited = now - self.first_at
            return Interruption("stopped" if waited > delay else "starting", int(waited))
        periods = [series.period() for series in self.series.values() if series.streaming()]
        streaming, period = bool(periods), min(periods, default=idle)
        silent = streaming and self.sensors.started and self.sensors.overdue(now, period)
        if self.results.overdue(now, idle if silent else period):
            return Interruption("stopped", int(now - self.results.last))
        if silent:
            return Interruption("silent", int(now - self.sensors.last))
        if self.lag.seconds(now) > (delay if streaming else idle):
            return Interruption("delayed", int(self.lag.seconds(now)))
        return None

    def standby(self, now: float) -> StandbyView | None:
        if self.status is None or self.status.standby_left is None:
            return None
        left = self.status.standby_left - (now - self._status_at) / self.timeouts.second
        return StandbyView(max(0, round(left)), self.status.standby_reason)

    def tile(self, now: float, feed_stopped: bool) -> Tile:
        interruption, status = self.interruption(now), self.status
        silent = interruption is not None and interruption.kind == "silent"
        blank = feed_stopped or (interruption is not None and not silent)
        standby = None if blank else self.standby(now)
        alerts = self.episodes.active()
        tile = Tile(self.patient, self.bed, {}, alerts, Quality("none", "No signal"))
        tile.standby, tile.trouble = standby, None if standby else interruption
        tile.profile = status.profile if status else tile.profile
        if status and (status.limits or status.extreme_limits):
            tile.own_limits, tile.limits = True, status.limits
        tile.priority = _priority(tile)
        if blank:
            tile.vitals = {name: Reading("old") for name in self.series}
            return tile
        tile.vitals = self._readings(now, silent)
        channels = [(latest, timer.overdue(now)) for latest, timer in self.channels.values()]
        tile.quality = summarise(tile.vitals, self.series, [] if silent else channels)
        tile.news2 = status.news2 if status and not silent and any_current(tile.vitals) else None
        return tile

    def live_lead(self, now: float) -> EcgTrace | None:
        arriving = [name for name, lead in self.leads.items() if not lead.arrivals.overdue(now)]
        return self.leads[min(arriving, key=lead_rank)] if arriving else None

    def _readings(self, now: float, silent: bool) -> dict[str, Reading]:
        readings = {}
        for name, series in self.series.items():
            reading = readings[name] = series.reading(self.t, now, silent)
            if name in TRENDED and reading.value is not None and not reading.by_hand:
                reading.trend = series.trend()
                if forecasts := series.current_forecasts(reading.value):
                    reading.forecast = rounded(series.vital, forecasts[-1].forecast)
                    reading.probability = round(forecasts[-1].probability, 2)
        return readings

    def detail(self, now: float, feed_stopped: bool, limits: LimitSettings) -> Detail:
        readings = self.tile(now, feed_stopped).vitals
        charts = {
            name: series.chart(readings[name].value)
            for name in VITALS
            if (series := self.series.get(name)) and series.t
        }
        leads = [] if feed_stopped else sorted(self.leads, key=lead_rank)
        strips = [self.leads[name].strip(now) for name in leads]
        risk = self.risk if any(chart.forecast for chart in charts.values()) else None
        history = list(reversed(self.episodes.history))
        care = care_of(self.status, limits) if self.status else None
        return Detail(self.patient, self.t, charts, strips, history, risk, care)


def _priority(tile: Tile) -> Priority | None:
    priority = tile.alerts[0].alert.priority if tile.alerts else None
    unmonitored = tile.trouble is not None and tile.trouble.kind != "starting"
    return "medium" if unmonitored and RANK[priority] < RANK["medium"] else priority
