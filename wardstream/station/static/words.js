// How signals, alerts, actions and times are put to a nurse.

import { CONDITIONS, PROFILES, VITALS } from "./catalogue.js";

export { VITALS };

export const MARKS = { high: "!!! High", medium: "!! Medium", low: "! Low" };
export const CONSCIOUSNESS = {
  alert: "Alert",
  confused: "New confusion",
  voice: "Voice",
  pain: "Pain",
  unresponsive: "Unresponsive",
};
// These share a column or a lane with another vital.
export const PART_OF = { pulse: "hr", dbp: "sbp", map: "sbp" };
export const SIDES = { very_low: "very low", low: "low", high: "high", very_high: "very high" };

// Any other finding is its own name.
const FINDINGS = {
  vt: "Ventricular tachycardia",
  vf: "Ventricular fibrillation",
  high_spo2: "High SpO₂",
  frozen: "Frozen reading",
};
// These speak of what may come, or of a score: a finding as their headline would overstate it.
const HEADED_BY_CONDITION = ["early_warning", "deterioration", "news2"];

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const titleOf = (name) => FINDINGS[name] ?? CONDITIONS[name]?.label ?? capital(name.replaceAll("_", " "));
export const shortName = (name) => VITALS[name]?.short ?? name.toUpperCase();
export const figure = (name, value) => value.toFixed(VITALS[name]?.decimals ?? 0);

// An update is about what has just joined the episode, but the gravest thing in it stays the headline.
function gravestOf(alert) {
  const { condition, conditions = [], findings = [] } = alert;
  return findings.length && conditions.length && conditions[0] !== condition
    ? { ...alert, condition: conditions[0], finding: findings[0] }
    : alert;
}

export function headline(alert) {
  const { kind, condition, signals, finding, past, latched } = gravestOf(alert);
  if (past) return `Earlier: ${headline({ ...alert, past: false })}`;
  if (latched) return `Was: ${headline({ ...alert, latched: false })}`;
  const seen = finding && !HEADED_BY_CONDITION.includes(condition);
  const title = titleOf(seen ? finding : condition);
  const names = [...new Set(signals.map(shortName))];
  if (CONDITIONS[condition]?.whole_patient || !names.length || names.length > 2) return title;
  if (kind === "technical") return `${title}: ${names.join(", ")}`;
  return seen ? title : `${names.join(", ")} ${title.toLowerCase()}`;
}

/** What else this episode has gathered. */
export function companions(alert) {
  const { condition, conditions = [], finding, findings = [] } = gravestOf(alert);
  const headed = !HEADED_BY_CONDITION.includes(condition);
  const others = conditions.filter((name) => name !== condition && !(name === "limit" && findings.length));
  return [...new Set([...findings.filter((name) => !headed || name !== finding), ...others].map(titleOf))];
}

export const byWhom = ({ by }) => (by ? ` by ${by}` : "");
export const sounds = ({ acknowledged, silent }) => !acknowledged && !silent;

/** Whether it sounds, and if not, why. */
export function standing(alert) {
  if (alert.paused_until) return `Paused until ${minuteOfDay(alert.paused_until)}${byWhom(alert)}`;
  if (alert.acknowledged) return `Acknowledged${byWhom(alert)}`;
  if (alert.silent) return "Shown without sound";
  return alert.escalated ? "Escalated: nobody has answered" : "Not acknowledged";
}

/** One finding of an episode: when it began, and its worst. */
export function describeSpan({ start, end, message, worst, worst_at }) {
  const when = end ? `${minuteOfDay(start)} to ${minuteOfDay(end)}` : `Since ${minuteOfDay(start)}`;
  return `${when}${worst == null ? "" : `, worst at ${minuteOfDay(worst_at)}`}: ${message}`;
}

/** Empty for the usual one. */
export const profileName = (name = "adult") => (name === "adult" ? "" : PROFILES[name]?.label || name);

export function describeProfile({ limits, spo2_scale, silent, expected, call_after, remind_after }) {
  return [
    silent && "No alarm about the patient sounds",
    ...Object.entries(limits).map(([name, limit]) => describeLimit(name, limit)),
    spo2_scale === 2 && "SpO₂ scale 2",
    expected.length && `Expected, so silent while mild: ${expected.map((name) => titleOf(name).toLowerCase()).join(", ")}`,
    ...Object.entries(call_after).map(([tier, seconds]) => `${capital(tier)} problems call after ${duration(seconds)}`),
    ...Object.entries(remind_after).map(([tier, seconds]) => `${capital(tier)} problems remind after ${duration(seconds)}`),
  ].filter(Boolean).join(". ") || "The ward's limits and calls";
}

export function duration(seconds) {
  if (seconds < 60) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return `${Math.floor(seconds / 3600)} h`;
}

const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", year: "numeric" });
export const timeOfDay = (t) => CLOCK.format(t * 1000);
export const minuteOfDay = (t) => timeOfDay(t).slice(0, 5);
export const dayAndTime = (t) => `${DAY.format(t * 1000).replace(",", "")}, ${minuteOfDay(t)}`;

export const whose = ({ bed, patient }) => (bed ? `${bed} · ${patient}` : patient);

// The pressures share one short name.
const pressureNames = { sbp: "Systolic", dbp: "Diastolic" };
export const ownName = (name) => pressureNames[name] ?? shortName(name);

export function describeLimit(name, limit) {
  const sides = Object.keys(SIDES).filter((side) => limit?.[side] != null);
  const parts = sides.map((side) => `${SIDES[side]} ${figure(name, limit[side])}`);
  return `${ownName(name)} ${parts.join(", ") || "as for the ward"}`;
}

export function describeCare({ own_limits, spo2_scale, round_interval, profile }) {
  return [
    profileName(profile) && `Profile: ${profileName(profile)}`,
    ...Object.entries(own_limits).map(([name, limit]) => describeLimit(name, limit)),
    spo2_scale === 2 && "SpO₂ scale 2",
    round_interval && `Rounds every ${duration(round_interval)}`,
  ].filter(Boolean);
}

export function describeObservation({ oxygen, consciousness }) {
  const responds = { voice: "responds to voice", pain: "responds to pain", confused: "new confusion" };
  const parts = [oxygen != null && (oxygen ? "on oxygen" : "on air"), responds[consciousness] ?? consciousness];
  return parts.filter(Boolean).join(", ");
}

export const standbyEnd = ({ seconds_left }) =>
  seconds_left ? `until ${minuteOfDay(Date.now() / 1000 + seconds_left)}` : "ending now";

export function bedInterruption({ kind, seconds }) {
  if (kind === "starting") return "Not monitored yet";
  if (kind === "offline") return "Not live";
  if (kind === "silent") return `No data for ${duration(seconds)}`;
  if (kind === "delayed") return `Results ${duration(seconds)} behind`;
  return `Not monitored for ${duration(seconds)}`;
}

export function wardInterruption({ kind, seconds, detail = "" }) {
  const time = duration(seconds);
  const [title, cause] = {
    starting: ["Waiting for the feed", "No results have arrived yet."],
    empty: ["No patients", "Nobody is admitted, and no sensor is sending."],
    stopped: ["Feed stopped", `No results for ${time}.`],
    delayed: ["Feed delayed", `Results are ${time} behind the sensors.`],
    silent: ["Feed stopped", `No sensor has sent data for ${time}.`],
    offline: ["Feed stopped", `No connection to the station for ${time}.`],
    refused: ["Feed stopped", "This screen is signed out."],
  }[kind];
  return [title, `${cause} ${detail} Patients are not monitored on this screen.`];
}

export function describeGaps(gaps) {
  const periods = gaps.slice(-3).map(([start, end]) => `${minuteOfDay(start)} to ${minuteOfDay(end)}`);
  return gaps.length ? `Incomplete: the station has yet to read ${periods.join(" and ")}.` : "";
}
