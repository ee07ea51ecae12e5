// The handover sheets: a row for each bed of the ward, or one bed in full.

import { $, make, setText } from "./dom.js";
import { eventsOf } from "./events.js";
import { read } from "./link.js";
import { drawStrip } from "./paper.js";
import { hashFor } from "./route.js";
import { drawTimeline, firstRecorded } from "./timeline.js";
import {
  MARKS, PART_OF, VITALS, bedInterruption, capital, companions, dayAndTime, describeCare, describeGaps, describeObservation,
  duration, figure, headline, minuteOfDay, ownName, shortName, standbyEnd, standing as answerTo, timeOfDay, whose,
} from "./words.js";

const REFRESH_MS = 30_000;
const MOST_STRIPS = 6;
const MOST_NAMED = 5;
const sheet = $("#sheet");
let state = { patient: null };

/** `patient` is "" for the ward, and null while no sheet is open. */
export function showHandover(patient) {
  if (patient !== state.patient) {
    state = { patient, askedAt: -Infinity };
    sheet.replaceChildren(make("p", {}, "Loading…"));
    $("#handover .back").href = hashFor(patient);
    setText($("#handover .back"), patient ? "← Bed" : "← All beds");
  }
  if (patient !== null && performance.now() - state.askedAt > REFRESH_MS) refresh();
}

async function refresh() {
  const asked = (state = { ...state, askedAt: Infinity });
  const { patient } = asked;
  let content, loaded = true;
  try {
    const handover = await read("handover", { patient, hours: $("#hours").value });
    content = patient ? await bedSheet(handover) : wardSheet(handover);
  } catch {
    content = [make("p", { className: "warning" }, "The station does not answer, so there is no sheet.")];
    loaded = false;
  }
  asked.askedAt = performance.now() - (loaded ? 0 : REFRESH_MS - 2000);
  if (asked === state) sheet.replaceChildren(...content.flat(2).filter(Boolean));
  return loaded && asked === state;
}

const line = (text, className = "") => text && make("div", { className }, text);
const small = (text) => text && make("small", {}, text);

function heading(title, { since, until, gaps }) {
  const period = `${dayAndTime(since)} to ${dayAndTime(until)}`;
  const notice = "Confidential. Wardstream is not a certified medical device: check against the chart.";
  const top = make("header", {}, make("h2", {}, title), make("p", {}, period), small(`${$("#note").dataset.ward ?? ""} ${notice}`));
  return [top, gaps.length > 0 && make("p", { className: "warning" }, describeGaps(gaps))];
}

function wardSheet(handover) {
  const present = handover.rows.filter(({ tile }) => tile).length;
  return [heading(`Ward handover: ${present} ${present === 1 ? "patient" : "patients"}`, handover), table(handover, true)];
}

function table({ rows, until }, withNotes) {
  const measured = ({ ranges, tile }) => [...Object.keys(ranges), ...Object.keys(tile?.vitals ?? {})];
  const seen = new Set(rows.flatMap(measured).map((name) => PART_OF[name] ?? name));
  const names = Object.keys(VITALS).filter((name) => seen.has(name));
  const titles = [
    ["Bed"], [`At ${minuteOfDay(until)}`], ["NEWS2"], ...names.map((name) => [shortName(name), VITALS[name].unit]),
    ["Alerts in the period"], ["Care"], ...(withNotes ? [["Notes"]] : []),
  ];
  const head = make("thead", {}, make("tr", {}, titles.map(([title, unit]) => make("th", {}, title, small(unit)))));
  const body = make("tbody", {}, rows.map((row) => tableRow(row, names, withNotes)));
  const key = "Each vital: its latest value, above its lowest and highest in the period. * A NEWS2 parameter is missing or stale.";
  return [make("table", { className: "beds" }, head, body), make("p", { className: "legend" }, key)];
}

function tableRow(row, names, withNotes) {
  const { patient, bed, tile, ranges } = row;
  const news2 = tile?.news2;
  const score = news2 ? `${news2.total}${news2.missing.length + news2.stale.length ? "*" : ""}` : "–";
  const cells = [
    make("th", {}, make("a", { href: hashFor(patient, "sheet") }, bed || patient), small(bed && patient)),
    make("td", { className: "now" }, standing(row)),
    make("td", { className: "number" }, make("b", {}, score), small(ranges.news2 && `peak ${ranges.news2[1]}`)),
    ...names.map((name) => vitalCell(name, row)),
    make("td", { className: "past" }, alertSummary(row.episodes)),
    make("td", { className: "care" }, careSummary(row)),
    withNotes && make("td", { className: "notes" }),
  ];
  const node = make("tr", {}, cells);
  node.dataset.patient = patient;
  node.dataset.priority = tile?.priority ?? "none";
  return node;
}

function standing({ tile, until }) {
  if (!tile) return line(`Discharged ${minuteOfDay(until)}`, "strong");
  const away = tile.standby && `Standby ${standbyEnd(tile.standby)}${tile.standby.reason && `: ${tile.standby.reason}`}`;
  const unmeasured = tile.trouble ? bedInterruption(tile.trouble) : tile.quality.grade === "none" && "Not monitored";
  const alerts = tile.alerts.map(({ alert, since }) => {
    const answered = answerTo(alert).replace(/^./, (letter) => letter.toLowerCase());
    const title = make("b", {}, `${MARKS[alert.priority].split(" ")[0]} ${headline(alert)}`);
    return make("div", {}, title, line(companions(alert).join(", ")), small(`since ${minuteOfDay(since)}, ${answered}`));
  });
  return away || unmeasured || alerts.length ? [line(away || unmeasured, "strong"), ...alerts] : "No alerts";
}

function vitalCell(usual, { tile, ranges }) {
  const vitals = tile?.vitals ?? {};
  const others = Object.keys(PART_OF).filter((name) => PART_OF[name] === usual && name !== "dbp");
  const name = [usual, ...others].find((each) => vitals[each]?.value != null) ?? [usual, ...others].find((each) => ranges[each]) ?? usual;
  const { value, age } = vitals[name] ?? {};
  const latest = value == null ? "–" : figure(name, value) + (name === "sbp" ? `/${vitals.dbp?.value ?? "–"}` : "");
  const range = ranges[name] && [...new Set(ranges[name].map((each) => figure(name, each)))].join("–");
  const remarks = [name !== usual && ownName(name), value != null && age >= 60 && `${duration(age)} ago`];
  return make("td", { className: "number" }, make("b", {}, latest), small(range), remarks.map(small));
}

function alertSummary(episodes) {
  const kinds = new Map();
  const urgency = ({ gravest }) => Object.keys(MARKS).indexOf(gravest.priority);
  const physiological = episodes.filter(({ gravest }) => gravest.kind === "physiological");
  for (const episode of physiological.sort((a, b) => urgency(a) - urgency(b))) {
    const title = headline(episode.gravest);
    kinds.set(title, [...(kinds.get(title) ?? []), episode]);
  }
  const lines = [...kinds].map(([title, alike]) => {
    const last = minuteOfDay(Math.max(...alike.map(({ start }) => start)));
    const { priority } = alike[0].gravest;
    const text = `${MARKS[priority].split(" ")[0]} ${title} ${alike.length > 1 ? `×${alike.length}, last ${last}` : last}`;
    return line(text, priority === "high" ? "strong" : "");
  });
  const technical = episodes.length - physiological.length;
  const rest = [lines.length > MOST_NAMED && `${lines.length - MOST_NAMED} more kinds`, technical && `${technical} technical`];
  return episodes.length ? [...lines.slice(0, MOST_NAMED), small(rest.filter(Boolean).join("; "))] : "None";
}

function careSummary({ care, observations }) {
  const seen = observations.map((each) => line(`${capital(describeObservation(each))} (${minuteOfDay(each.t)})`));
  const due = care?.round_due && `Round due ${minuteOfDay(care.round_due)}`;
  return [...seen, line(due), ...(care ? describeCare(care) : []).map((text) => line(text, "strong"))];
}

async function bedSheet(handover) {
  const [row] = handover.rows;
  const lookBack = row && (await read("history", { patient: row.patient }));
  if (!lookBack) return [make("p", {}, "Nothing is recorded for this patient in the period.")];
  const since = lookBack.until - (handover.until - handover.since);
  const events = eventsOf(lookBack).filter(({ t }) => t >= since);
  const start = Math.max(since, Math.min(firstRecorded(lookBack, events) - 300, lookBack.until - 1800));
  const frame = { since: start, until: lookBack.until, width: 1040, height: 470, paper: true };
  const alarms = events.filter(({ strip }) => strip).map(({ strip }) => strip);
  const chosen = [...alarms].reverse().sort((a, b) => (b.priority === "high") - (a.priority === "high")).slice(0, MOST_STRIPS);
  const strips = await Promise.all(alarms.filter((alert) => chosen.includes(alert)).map(async (alert) => {
    const [lead] = (await read("strip", { patient: row.patient, t: alert.t })) ?? [];
    const title = `${headline(alert)} · ${whose(row)} · ${dayAndTime(alert.t)}`;
    return lead && make("section", {}, make("h3", {}, title), drawStrip(lead, alert.t));
  }));
  const eventRow = ({ t, mark, title, text, by }) =>
    make("tr", {}, [timeOfDay(t), mark ? make("b", {}, `${mark}: ${title}`) : title, text, by].map((cell) => make("td", {}, cell)));
  const head = make("tr", {}, ["Time", `Events: ${whose(row)}`, "Detail", "By"].map((title) => make("th", {}, title)));
  return [
    heading(`Handover: ${whose(row)}`, handover),
    table(handover, false),
    drawTimeline(lookBack, events, row.care?.limits, frame).node,
    make("p", { className: "legend" }, $("#timeline-key").textContent),
    events.length > 0 && make("table", { className: "events" }, make("thead", {}, head), make("tbody", {}, events.map(eventRow))),
    strips,
    alarms.length > MOST_STRIPS && make("p", {}, `${alarms.length - MOST_STRIPS} more strips are in the look-back.`),
  ];
}

$("#hours").addEventListener("change", refresh);
$("#print").addEventListener("click", async () => (await refresh()) && print());
