// A look-back's alerts and actions as one list, the oldest first.

import { MARKS, capital, describeLimit, describeObservation, duration, figure, headline, minuteOfDay, ownName, profileName } from "./words.js";

export function eventsOf(lookBack) {
  const events = [...lookBack.episodes.flatMap(ofEpisode), ...ofActions(lookBack)];
  return events.filter(({ t }) => t >= lookBack.since).sort((a, b) => a.t - b.t);
}

function ofEpisode({ start, states, strips }) {
  return states.map((alert, index) => {
    const { t, state, priority, message, by } = alert;
    const title = headline(alert);
    if (state === "acknowledged") return { t, title: `${alert.paused_until ? `Paused until ${minuteOfDay(alert.paused_until)}` : "Acknowledged"}: ${title}`, by, letter: "✓" };
    if (state === "cleared") {
      return { t, title: `Ended: ${title}`, text: `${index ? `After ${duration(t - start)}. ` : ""}${capital(message)}` };
    }
    const strip = strips.find((each) => each.t === t);
    return { t, title, text: `${capital(message)}${alert.silent ? " (without sound)" : ""}`, priority, mark: MARKS[priority], strip };
  });
}

function ofActions({ actions, trends }) {
  const firstData = Math.min(...Object.values(trends).map(({ t }) => t[0]));
  const events = [];
  let bed = null;
  for (const action of actions) {
    const event = { t: action.t, by: action.by ?? "", ...describe(action, bed, firstData < action.t - 120) };
    if (action.type === "admit") bed = action.bed ?? bed ?? "";
    const last = events.at(-1);
    // One round is two messages.
    if (event.letter === "O" && last?.letter === "O" && last.t === event.t && last.by === event.by) {
      last.text = action.type === "vitals" ? `${event.text}; ${last.text}` : `${last.text}; ${event.text}`;
    } else {
      events.push(event);
    }
  }
  return events.map((event) => ({ ...event, text: capital(event.text ?? "") }));
}

function describe(action, bedBefore, monitoredBefore) {
  switch (action.type) {
    case "admit": {
      const bed = action.bed ?? "";
      if (bedBefore !== null && (!bed || bed === bedBefore)) return { title: "Stay confirmed", letter: "A" };
      // With its first admission out of sight, a move looks like an admission.
      const verb = bedBefore !== null ? "Moved" : monitoredBefore ? "Assigned" : "Admitted";
      return { title: bed ? `${verb} to ${bed}` : "Admitted", letter: verb === "Moved" ? "M" : "A" };
    }
    case "discharge":
      return { title: "Discharged", letter: "D" };
    case "standby":
      if (!action.seconds) return { title: "Standby ended", letter: "S" };
      return { title: `Standby for ${duration(action.seconds)}`, text: action.reason, letter: "S" };
    case "settings":
      return { title: action.profile ? "Profile set" : "Limits set", text: describeSettings(action), letter: "L" };
    case "observation":
      return { title: "Observations", text: describeObservation(action), letter: "O" };
    default: {
      const taken = Object.entries(action.values ?? {}).filter(([, value]) => value !== null);
      const text = taken.map(([name, value]) => `${ownName(name)} ${figure(name, value)}`).join(", ");
      return { title: "Observations", text, letter: "O" };
    }
  }
}

function describeSettings({ limits = {}, spo2_scale, round_interval, profile }) {
  return [
    profile && (profileName(profile) || "Adult"),
    ...Object.entries(limits).map(([name, limit]) => describeLimit(name, limit)),
    spo2_scale && `SpO₂ scale ${spo2_scale}`,
    round_interval != null && `rounds ${round_interval ? `every ${duration(round_interval)}` : "as for the ward"}`,
  ].filter(Boolean).join("; ");
}
