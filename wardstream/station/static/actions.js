// The forms for what staff can do. Each is about the patient it was opened for, whatever the page shows next.

import { PAUSE_LIMITS, PROFILES, WARD_LIMITS } from "./catalogue.js";
import { choice, field, input, numberIn, showForm } from "./dialog.js";
import { make, setText } from "./dom.js";
import { CONSCIOUSNESS, SIDES, VITALS, capital, describeProfile, duration, figure, headline, whose } from "./words.js";

const STANDBY_MINUTES = [10, 15, 30, 60, 120, 240];
const STANDBY_REASONS = ["Shower", "X-ray", "Theatre", "Physiotherapy"];
const PAUSE_MINUTES = [5, 15, 30, 60, 120, 240, 480];
const ROUND_HOURS = [0.5, 1, 2, 4, 6, 12];
const NUMBER = { inputMode: "decimal", maxLength: 8 };

const note = (text) => make("p", { className: "note" }, text);
const lengthsOf = (minutes) => minutes.map((each) => [String(each * 60), each < 60 ? `${each} min` : `${each / 60} h`]);
const bedField = () => field("Bed", { name: "bed", required: true }, "such as Bed 12");

export function admit() {
  showForm({
    action: "admit",
    title: "Admit a patient",
    subject: "From now on, silence from their sensors is an alert.",
    fields: [field("Patient id", { name: "patient", required: true, maxLength: 128 }, "as the sensors send it"), bedField()],
    button: "Admit",
    request: ({ patient, bed }) => ({ patient: patient.value.trim(), bed: bed.value }),
    done: ({ patient, bed }) => `${patient} admitted to ${bed}`,
  });
}

function move(tile) {
  return {
    title: "Move to another bed",
    fields: [bedField(), note("Limits, alerts and history go with the patient.")],
    button: "Move",
    request: ({ bed }) => ({ bed: bed.value }),
    done: ({ bed }) => `${tile.patient} moved to ${bed}`,
  };
}

function discharge(tile) {
  const live = tile.ecg || Object.values(tile.vitals).some(({ state }) => state === "live");
  return {
    title: "Discharge",
    fields: [
      note("This stops monitoring, clears every alert and forgets the patient's own limits."),
      tile.alerts.length > 0 && make("p", { className: "problem" }, "This patient has an active alert."),
      live && note("Their sensors are still sending. Take them off first, or the bed will return as a new stay."),
    ],
    button: `Discharge ${tile.patient}`,
    request: () => ({}),
    done: () => `${tile.patient} discharged`,
  };
}

function observations(tile) {
  const names = Object.keys(VITALS);
  const boxes = names.map((name) => field(VITALS[name].name, { name, ...NUMBER }, VITALS[name].unit));
  return {
    title: "Record observations",
    className: "roomy",
    fields: [
      choice("Air or oxygen", "oxygen", [["false", "Air"], ["true", "Oxygen"]]),
      choice("Consciousness (ACVPU)", "consciousness", Object.entries(CONSCIOUSNESS)),
      make("fieldset", { className: "vitals" }, make("legend", {}, "Measured by hand: leave the rest empty"), boxes),
    ],
    button: "Record",
    request(elements) {
      const values = names.map((name) => [name, numberIn(elements[name], VITALS[name].name)]);
      return {
        values: Object.fromEntries(values.filter(([, value]) => value !== null)),
        oxygen: elements.oxygen.value ? elements.oxygen.value === "true" : null,
        consciousness: elements.consciousness.value || null,
      };
    },
    done: () => `Observations recorded for ${tile.bed || tile.patient}`,
  };
}

function standby(tile) {
  const lengths = lengthsOf(STANDBY_MINUTES);
  const reason = field("Reason", { name: "reason", value: tile.standby?.reason ?? "" });
  const shortcut = (text) => make("button", { type: "button", onclick: () => (reason.control.value = text) }, text);
  return {
    title: tile.standby ? "End or extend standby" : "Standby",
    className: "roomy",
    fields: [
      choice("For how long", "seconds", tile.standby ? [["0", "End now"], ...lengths] : lengths, tile.standby ? "0" : "900"),
      make("div", { className: "reasons" }, reason, STANDBY_REASONS.map(shortcut)),
      note("No technical alerts meanwhile. It ends by itself, and as soon as data return."),
    ],
    button: tile.standby ? "Confirm" : "Start standby",
    request: (elements) => ({ seconds: Number(elements.seconds.value), reason: elements.reason.value }),
    done: ({ seconds }) => `${tile.bed || tile.patient}: ${seconds ? `standby for ${duration(seconds)}` : "standby ended"}`,
  };
}

function limits(tile, care) {
  // A limit that was set for the pulse alone must stay in sight.
  const names = Object.keys(VITALS).filter((name) => VITALS[name].has_limits || care.own_limits[name]);
  const sides = Object.keys(SIDES);
  const own = (name, side) => care.own_limits[name]?.[side] ?? null;
  const label = (name, side) => `${VITALS[name].name}, ${SIDES[side]}`;
  const boxes = Object.fromEntries(names.map((name) => [name, sides.map((side) =>
    input({ name: `${name}.${side}`, value: own(name, side) ?? "", ariaLabel: label(name, side), ...NUMBER }))]));
  const row = (name) =>
    make("tr", {}, make("th", {}, VITALS[name].name, make("small", {}, VITALS[name].unit)), boxes[name].map((box) => make("td", {}, box)));
  const head = make("tr", {}, make("td"), sides.map((side) => make("th", {}, capital(SIDES[side]))));
  const scale = choice("SpO₂ scale for NEWS2", "scale", [["1", "Scale 1"], ["2", "Scale 2: target 88–92%"]], String(care.spo2_scale));
  const showDefaults = (chosen) => names.forEach((name) => sides.forEach((side, index) => {
    const limit = WARD_LIMITS[chosen][name][side];
    boxes[name][index].placeholder = limit < VITALS[name].sensor[1] ? figure(name, limit) : "none";
  }));
  scale.addEventListener("change", ({ target }) => showDefaults(target.value));
  showDefaults(care.spo2_scale);
  const interval = care.round_interval ?? 0;
  const intervals = [...new Set([0, ...ROUND_HOURS.map((hours) => hours * 3600), interval])];
  const rounds = make("select", { name: "rounds" }, intervals.map((seconds) =>
    make("option", { value: seconds, selected: seconds === interval }, seconds ? `Every ${duration(seconds)}` : "As for the ward")));
  return {
    title: "Alarm limits",
    className: "roomy",
    fields: [
      make("div", { className: "pair" }, scale, make("label", { className: "field" }, make("span", {}, "Rounds"), rounds)),
      make("table", { className: "limits" }, head, names.map(row)),
      note("An empty box keeps the ward's limit, in grey. Very low and very high raise a high alert."),
    ],
    button: "Set limits",
    request(elements) {
      const changed = {};
      for (const name of names) {
        const typed = sides.map((side, index) => [side, numberIn(boxes[name][index], label(name, side))]);
        const given = typed.filter(([, value]) => value !== null);
        if (typed.some(([side, value]) => value !== own(name, side))) changed[name] = given.length ? Object.fromEntries(given) : null;
      }
      const ifChanged = (box, before) => (Number(box.value) === before ? null : Number(box.value));
      return { limits: changed, spo2_scale: ifChanged(elements.scale, care.spo2_scale), round_interval: ifChanged(rounds, interval) };
    },
    done: () => `Limits set for ${tile.bed || tile.patient}`,
  };
}

function profile(tile) {
  const labelOf = (name) => PROFILES[name].label || name;
  const [current, meaning] = [tile.profile ?? "adult", note("")];
  const chosen = choice("Limits and calls", "profile", Object.keys(PROFILES).map((name) => [name, labelOf(name)]), current);
  const explain = (name) => setText(meaning, PROFILES[name] ? `${describeProfile(PROFILES[name])}.` : "");
  chosen.addEventListener("change", ({ target }) => explain(target.value));
  explain(current);
  return {
    title: "Profile",
    className: "roomy",
    fields: [chosen, meaning, note("A limit that was set for this patient outranks the profile's.")],
    button: "Set profile",
    request(elements) {
      if (!elements.profile.value) throw new RangeError("Choose a profile.");
      return { profile: elements.profile.value };
    },
    done: (body) => `${tile.bed || tile.patient}: ${labelOf(body.profile)}`,
  };
}

export function pause(tile, alert) {
  const longest = PAUSE_LIMITS[alert.priority] / 60;
  const lengths = lengthsOf([...PAUSE_MINUTES.filter((minutes) => minutes < longest), longest]);
  const paused = Boolean(alert.paused_until);
  showForm({
    action: "acknowledge",
    title: `Pause: ${headline(alert)}`,
    subject: whose(tile),
    className: "roomy",
    fields: [
      choice("For how long", "seconds", paused ? [["0", "End now"], ...lengths] : lengths, paused ? "0" : lengths[0][0]),
      note("It stays on the screen. Anything new or worse still sounds."),
    ],
    button: paused ? "Confirm" : "Pause",
    request: (elements) => ({ patient: tile.patient, ids: [alert.id], seconds: Number(elements.seconds.value) }),
    done: ({ seconds }) => `${tile.bed || tile.patient}: ${seconds ? `paused for ${duration(seconds)}` : "pause ended"}`,
  });
}

export function act(action, tile, care) {
  const form = { observations, limits, profile, standby, move, discharge }[action](tile, care);
  const request = (elements) => ({ patient: tile.patient, ...form.request(elements) });
  showForm({ ...form, action, subject: whose(tile), request });
}
