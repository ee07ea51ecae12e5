// One bed's view: its present, and the buttons that act on it.

import { act, pause } from "./actions.js";
import { $, element, keyedList, make, setAttribute, setText, show, stamp } from "./dom.js";
import { send } from "./link.js";
import { makeChart, makeStrip } from "./plots.js";
import { hashFor } from "./route.js";
import { makeTile } from "./tile.js";
import { MARKS, VITALS, companions, describeCare, describeSpan, headline, minuteOfDay, standing, timeOfDay } from "./words.js";

const CONFIRMED_WITHIN_MS = 8000;
const NEWS2_NAMES = { oxygen: "Oxygen", consciousness: "Consciousness", sbp: "BP" };
const showTile = keyedList($("#bed-tile"), (tile) => tile.patient, makeTile);
const showEpisodes = keyedList($("#alerts"), ({ alert }) => alert.patient + alert.id, makeEpisode);
const showScores = keyedList($("#points"), (entry) => entry.join(), makeScore);
const showCharts = keyedList($("#charts"), ({ name }) => name, makeChart);
const showStrips = keyedList($("#strips"), (strip) => strip.lead, makeStrip);
let shown = {};

/** `detail` is null until it arrives, and whenever the connection is lost. */
export function showBed(tile, detail, user, view) {
  if (tile.patient !== shown.tile?.patient) setText($("#outcome"), "");
  shown = { tile, care: detail?.care };
  setAttribute($("#bed"), "data-view", view);
  for (const tab of $("#tabs").children) {
    setAttribute(tab, "href", hashFor(tile.patient, tab.dataset.view));
    setAttribute(tab, "aria-current", String(tab.dataset.view === view));
  }
  $("[data-action=limits]").disabled = !shown.care;
  setText($("[data-action=standby]"), tile.standby ? "End standby" : "Standby");
  showTile([tile]);
  $("#bed-tile .tile").tabIndex = -1;
  show($("#who"), !user && tile.alerts.some(({ alert }) => !alert.acknowledged));
  showEpisodes(tile.alerts.map((active) => ({ ...active, trouble: tile.trouble })));
  if (view !== "now") return;
  showNews2(tile.news2);
  setText($("#care"), shown.care ? describeOwnCare(shown.care, detail.t) : "Not known yet.");
  setText($("#risk"), detail?.risk == null ? "" : `Forecast risk ${detail.risk.toFixed(2)} of 1`);
  const charts = Object.entries(detail?.charts ?? {});
  showCharts(charts.map(([name, chart]) => ({ name, chart, t: detail.t, reading: tile.vitals[name], care: shown.care })));
  show($("#charts"), detail);
  showStrips(detail?.strips ?? []);
}

// One episode is one card, however many conditions it has gathered.
function makeEpisode({ alert: { id, patient } }) {
  const node = stamp("episode");
  const button = $(".primary", node);
  const showSpans = keyedList($(".spans", node), (line) => line, makeReason);
  const showReasons = keyedList($(".causes", node), (reason) => reason, makeReason);
  let [sentAt, latest] = [null, null];
  $(".pause", node).addEventListener("click", () => pause(shown.tile, latest));
  button.addEventListener("click", async () => {
    const name = $("#name");
    if (!$("#who").hidden && !name.value.trim()) {
      setText($("#outcome"), "Enter your name to acknowledge.");
      return name.focus();
    }
    sentAt = performance.now();
    button.disabled = true;
    const { refusal = "" } = await send("acknowledge", { patient, ids: [id], by: name.value });
    if (patient === shown.tile.patient) setText($("#outcome"), refusal);
    if (refusal) sentAt = null;
  });
  function update({ alert, since, trouble }) {
    latest = alert;
    if (alert.acknowledged) sentAt = null;
    if (sentAt && performance.now() - sentAt > CONFIRMED_WITHIN_MS) {
      sentAt = null;
      setText($("#outcome"), "The monitor has not confirmed the acknowledgement.");
    }
    const others = companions(alert);
    setAttribute(node, "data-priority", alert.priority);
    node.classList.toggle("acknowledged", Boolean(alert.acknowledged));
    node.classList.toggle("silent", Boolean(alert.silent && !alert.acknowledged));
    setText($(".mark", node), MARKS[alert.priority]);
    setText($("b", node), headline(alert));
    setText($("time", node), `since ${timeOfDay(since)}`);
    setText($(".also", node), others.length ? `Same event: ${others.join(", ")}` : "");
    showReasons([...new Set(alert.message.split("; "))]);
    showSpans([...new Set((alert.spans ?? []).filter(({ end }) => !end || alert.past || alert.latched).map(describeSpan))]);
    setText($(".caveat", node), caveat(alert, trouble));
    setText($(".by", node), `${alert.acknowledged ? "✓ " : ""}${standing(alert)}`);
    show($(".pause", node), !alert.past && !alert.latched);
    show(button, !alert.acknowledged);
    button.disabled = Boolean(sentAt);
    setText(button, sentAt ? "Sending…" : "Acknowledge");
  }
  return { node, update };
}

// The pipeline refreshes an alert's words every few seconds, but only while results arrive.
function caveat({ past, latched, signal_lost }, trouble) {
  if (trouble && trouble.kind !== "silent") return "Last known: these words are not current.";
  if (past) return "Found in data that came late. It may be over.";
  if (latched) return "It passed before anybody answered. Check the patient.";
  return signal_lost ? "The signal is lost, so it may be going on." : "";
}

function makeReason(reason) {
  return { node: element("li", reason), update() {} };
}

function showNews2(news2) {
  const partial = news2 && news2.missing.length + news2.stale.length;
  const rest = partial ? " Record observations to complete it." : "";
  setText($("#news2"), news2 ? `Total ${news2.total}${partial ? "*" : ""}, SpO₂ scale ${news2.spo2_scale}.${rest}` : "No current score.");
  const { points = {}, missing = [], stale = [] } = news2 ?? {};
  const scored = Object.entries(points).map(([name, count]) => [name, count, stale.includes(name) ? "stale" : ""]);
  showScores([...scored, ...missing.map((name) => [name, "", "missing"])]);
}

function makeScore([name, points, lack]) {
  const label = NEWS2_NAMES[name] ?? VITALS[name]?.short ?? name;
  const node = make("li", { className: lack || (points ? "scores" : "") }, label, make("b", {}, `${points} ${lack}`.trim()));
  return { node, update() {} };
}

function describeOwnCare(care, now) {
  const due = care.round_due && `${care.round_due < now ? "Round overdue since" : "Next round by"} ${minuteOfDay(care.round_due)}`;
  const usual = !Object.keys(care.own_limits).length && "The ward's limits";
  return [usual, ...describeCare(care), due].filter(Boolean).join("\n");
}

$("#actions").addEventListener("click", ({ target }) => {
  if (target.dataset.action) act(target.dataset.action, shown.tile, shown.care);
});
