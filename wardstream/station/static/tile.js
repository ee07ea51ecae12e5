// One bed in the grid.

import { WARD_LIMITS } from "./catalogue.js";
import { $, setAttribute, setText, show, stamp } from "./dom.js";
import { hashFor } from "./route.js";
import { limitsOf } from "./scale.js";
import { makeTrace } from "./trace.js";
import { MARKS, VITALS, bedInterruption, companions, duration, figure, headline, profileName, sounds, standbyEnd, standing } from "./words.js";

const NO_NUMBER = "– –";
const MAIN = ["hr", "spo2", "resp"];
const STAND_INS = { hr: "pulse", sbp: "map" };
const MINOR = Object.keys(VITALS).filter((name) => ![...MAIN, ...Object.values(STAND_INS), "dbp"].includes(name));
const LIKELY = 0.5;
const OUT_OF_VIEW_MS = 5000;

// Laying out 200 tiles each second would stall scrolling, so those out of view are redrawn less often.
const onViewChange = new WeakMap();
const observer = new IntersectionObserver(
  (entries) => entries.forEach(({ target, isIntersecting }) => onViewChange.get(target)(isIntersecting)),
  { root: $("main"), rootMargin: "120px" },
);

export function makeTile({ patient }) {
  const node = stamp("tile");
  node.href = hashFor(patient);
  node.dataset.patient = patient;
  const [title, id, own, news2, score, mark, text, away, quality, more] = [
    "h2", ".patient", ".own", ".news2", ".news2 b", ".mark", ".text", ".away", ".quality", ".more",
  ].map((selector) => $(selector, node));
  const showTrace = makeTrace($(".trace", node));
  const cells = [
    ...MAIN.map((name) => makeVital($(".main", node), name, true)),
    ...MINOR.map((name) => makeVital($(".minor", node), name, false)),
  ];
  let [latest, inView, drawnAs, dueAt] = [null, false, null, 0];
  function update(tile) {
    const gist = [tile.priority, tile.trouble?.kind, tile.alerts.length, unanswered(tile)].join();
    latest = tile;
    if (!inView && gist === drawnAs && performance.now() < dueAt) return;
    drawnAs = gist;
    dueAt = performance.now() + OUT_OF_VIEW_MS * (0.5 + Math.random() / 2);
    draw(tile);
  }
  function draw(tile) {
    const [first] = tile.alerts;
    const [stateMark, stateText, footnote] = stateOf(tile);
    const absent = tile.standby && !tile.ecg && !Object.values(tile.vitals).some(({ state }) => state === "live");
    setAttribute(node, "data-priority", tile.priority ?? "none");
    setAttribute(node, "data-trouble", tile.trouble?.kind ?? "none");
    setAttribute(node, "data-standby", absent ? "away" : tile.standby ? "wired" : "none");
    node.classList.toggle("unmeasured", Boolean(tile.trouble) || (tile.quality.grade === "none" && !tile.standby));
    const quiet = Boolean(first) && !unanswered(tile);
    node.classList.toggle("acknowledged", quiet && Boolean(first.alert.acknowledged));
    node.classList.toggle("silent", quiet && !first.alert.acknowledged);
    setText(title, tile.bed || tile.patient);
    setText(id, tile.bed ? tile.patient : "");
    setText(own, profileName(tile.profile) || "Own limits");
    own.classList.toggle("profile", Boolean(profileName(tile.profile)));
    show(own, tile.own_limits || profileName(tile.profile));
    setText(score, tile.news2 ? `${tile.news2.total}${isPartial(tile.news2) ? "*" : ""}` : "–");
    setAttribute(news2, "data-band", band(tile.news2));
    setText(mark, stateMark);
    setText(text, stateText);
    setText(away, absent ? `Not monitored\n${standbyEnd(tile.standby)}` : "");
    setText(quality, tile.quality.text);
    setAttribute(quality, "data-grade", tile.quality.grade);
    setText(more, footnote);
    showTrace(tile.ecg, inView);
    for (const cell of cells) cell(tile);
  }
  onViewChange.set(node, (visible) => (inView = visible) && draw(latest));
  observer.observe(node);
  return { node, update, destroy: () => observer.unobserve(node) };
}

/** The highest priority at this bed that calls for an answer. */
export function unanswered({ alerts, trouble }) {
  const priority = alerts.find(({ alert }) => sounds(alert))?.alert.priority;
  const unmonitored = trouble && trouble.kind !== "starting";
  return unmonitored && priority !== "high" ? "medium" : priority;
}

/** The priority at which it sounds. When a bed's own sensors stop, its alerts decide that. */
export const toneOf = (tile) => unanswered(tile.trouble?.kind === "silent" ? { alerts: tile.alerts } : tile);

const isPartial = (news2) => news2.missing.length + news2.stale.length > 0;

function band(news2) {
  if (!news2) return "none";
  if (news2.total >= 7) return "high";
  return news2.total >= 5 || Object.values(news2.points).includes(3) ? "medium" : "none";
}

/** The band's mark and text, and the footnote. */
function stateOf({ alerts, trouble, standby, priority, quality }) {
  const mark = MARKS[priority] ?? "";
  const first = alerts[0]?.alert;
  const title = first && `${first.acknowledged ? "✓ " : ""}${headline(first)}`;
  if (trouble) {
    // Alerts have a topic of their own, so an emergency can still arrive and must not be a footnote.
    const emergency = first?.priority === "high" && first.kind === "physiological" && trouble.kind !== "offline";
    if (emergency) return [mark, title, bedInterruption(trouble)];
    return [mark, bedInterruption(trouble), first ? `Last known: ${headline(first)}` : ""];
  }
  if (standby) return first ? [mark, title, `Standby ${standbyEnd(standby)}`] : ["Standby", standby.reason, `${duration(standby.seconds_left)} left`];
  if (first) return [mark, title, otherAlerts(alerts.map(({ alert }) => alert))];
  if (quality.grade === "none") return ["", "Waiting for data", ""];
  return ["", quality.text.endsWith("lost") ? quality.text : "No alerts", ""];
}

function otherAlerts([first, ...rest]) {
  if (![first, ...rest].some(sounds)) return standing(first);
  const others = [...rest.map(headline), ...companions(first)];
  return others.length ? `+ ${others[0]}${others.length > 1 ? ` and ${others.length - 1} more` : ""}` : "";
}

function makeVital(parent, usual, trended) {
  const node = parent.appendChild(stamp("vital"));
  const [label, value, age, next, drawing] = [".label", ".value", ".age", ".next", "svg"].map((s) => $(s, node));
  if (!trended) for (const part of [drawing, next]) part.remove();
  node.style.setProperty("--own", VITALS[usual].colour);
  return ({ vitals, alerts, limits }) => {
    const name = standIn(usual, vitals);
    const reading = vitals[name];
    const alarmed = alerts.find(({ alert }) => alert.kind === "physiological" && !alert.past && !alert.latched && concerns(alert, name));
    show(node, trended || reading);
    setAttribute(node, "data-signal", name);
    setAttribute(node, "data-state", reading?.state ?? "absent");
    setAttribute(node, "data-alarm", (reading?.value != null && alarmed?.alert.priority) || "none");
    setText(label, VITALS[name].short);
    setText(value, shownValue(name, vitals));
    setText(age, reading?.age == null ? "" : `${duration(reading.age)} ago`);
    if (!trended) return;
    // Most departures pass, so a forecast leans towards recovery. Beside an alert that would reassure falsely.
    const likely = reading?.probability >= LIKELY;
    const withheld = reading?.forecast == null || reading.age != null || (alarmed && !likely);
    setText(next, withheld ? "" : figure(name, reading.forecast));
    next.classList.toggle("likely", likely);
    const [low, high] = limits?.[name] ?? [WARD_LIMITS[1][name].low, WARD_LIMITS[1][name].high];
    const outlines = sparkline(reading?.trend ?? [], VITALS[name].span, limitsOf(name, { [name]: { low, high } }));
    outlines.forEach((outline, index) => setAttribute(drawing.children[index], "d", outline));
  };
}

// The pulse stands in for a heart rate, and the mean for a pressure, under their own labels.
function standIn(name, vitals) {
  const [own, other] = [vitals[name], vitals[STAND_INS[name]]];
  const better = own?.value == null ? other?.value != null || (!own && other) : own.by_hand && other?.state === "live";
  return better ? STAND_INS[name] : name;
}

const concerns = (alert, name) =>
  alert.signals.some((signal) => signal === name || (name === "sbp" && ["dbp", "map"].includes(signal)));

function shownValue(name, vitals) {
  const { value } = vitals[name] ?? {};
  if (value == null) return NO_NUMBER;
  return name === "sbp" ? `${value}/${vitals.dbp?.value ?? "–"}` : figure(name, value);
}

/** The outlines of the trend, and of the nearer limit if that is close enough to share its scale. */
function sparkline(trend, leastSpan, limits) {
  const values = trend.slice(trend.findIndex((value) => value !== null));
  const known = values.filter((value) => value !== null);
  const distance = (limit) => Math.abs(limit - known.at(-1));
  const near = limits.filter((limit) => distance(limit) <= 2 * leastSpan).sort((a, b) => distance(a) - distance(b)).slice(0, 1);
  const [low, high] = [Math.min(...known, ...near), Math.max(...known, ...near)];
  const y = (value) => (12 - ((value - (low + high) / 2) * 20) / Math.max(high - low, leastSpan)).toFixed(1);
  const line = values.map((value, index) => {
    if (value === null) return "";
    const x = 100 - ((values.length - 1 - index) * 100) / Math.max(values.length - 1, 10);
    return `${values[index - 1] == null ? "M" : "L"}${x.toFixed(1)} ${y(value)}`;
  });
  return [line.join(""), near.map((limit) => `M0 ${y(limit)}H100`).join("")];
}
