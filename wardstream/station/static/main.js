// Joins the link to the screen. Whatever goes wrong, the numbers come off it.

import { admit } from "./actions.js";
import { showBed } from "./bed.js";
import { rememberName, setUser } from "./dialog.js";
import { $, element, keyedList, setAttribute, setText, show } from "./dom.js";
import { showHandover } from "./handover.js";
import "./keys.js";
import { Link } from "./link.js";
import { showLookBack } from "./look-back.js";
import { route } from "./route.js";
import { Sound } from "./sound.js";
import { makeTile, toneOf, unanswered } from "./tile.js";
import { MARKS, sounds, timeOfDay, wardInterruption } from "./words.js";

const FROZEN_AFTER_MS = 4500;
const START_UP_SECONDS = 30;
const NO_WARD = { trouble: null, tiles: [], note: "" };

const link = new Link();
const sound = new Sound($("#sound"), $("#muted"));
const showTiles = keyedList($("#grid"), (tile) => tile.patient, makeTile);
const showCounts = keyedList($("#counts"), ([key]) => key, makeCount);
let lastPatient = "";

// The compositor runs this even when scripts hang, so a frozen page covers itself.
const frozen = $("#frozen").animate({ opacity: [0, 1] }, { delay: FROZEN_AFTER_MS, duration: 100, fill: "both" });

function render() {
  if (!link.answer && !link.stale) return;
  const { detail, user } = link.answer ?? {};
  const ward = link.stale ? blanked(link.answer?.ward ?? NO_WARD) : orEmpty(link.answer.ward);
  const { patient, view } = route();
  const sheet = view === "sheet";
  const open = !sheet && ward.tiles.find((tile) => tile.patient === patient);
  const current = !link.stale && detail?.patient === patient ? detail : null;
  const lookingBack = open && view === "history";
  setUser(user);
  showBanner(ward.trouble);
  showHeader(ward);
  sound.sound(...tone(ward));
  show($("#grid"), !open && !sheet);
  show($("#bed"), open);
  show($("#handover"), sheet);
  if (open || sheet) showNotice(ward, "");
  else showGrid(ward, patient);
  if (open) showBed(open, current, user, lookingBack ? "history" : "now");
  showLookBack(lookingBack ? patient : "", current?.care);
  showHandover(sheet ? patient : null);
  frozen.currentTime = 0;
  frozen.play();
}

function blanked(ward) {
  const seconds = Math.floor(link.age / 1000);
  const tiles = ward.tiles.map((tile) => ({
    ...tile,
    vitals: Object.fromEntries(Object.keys(tile.vitals).map((name) => [name, { state: "old" }])),
    news2: null,
    ecg: null,
    standby: null,
    quality: { grade: "none", text: "No signal" },
    priority: tile.priority === "high" ? "high" : "medium",
    trouble: { kind: "offline", seconds },
  }));
  return { ...ward, tiles, trouble: { kind: link.refused ? "refused" : "offline", seconds } };
}

// No results are due from a ward with no patients, so their absence is no alarm.
function orEmpty(ward) {
  const { tiles, trouble } = ward;
  return !tiles.length && alarming(trouble) && !trouble.detail ? { ...ward, trouble: { kind: "empty", seconds: 0 } } : ward;
}

function alarming(trouble) {
  if (!trouble || trouble.kind === "empty") return false;
  return trouble.kind !== "starting" || trouble.seconds > START_UP_SECONDS;
}

function showBanner(trouble) {
  show($("#banner"), trouble);
  document.body.classList.toggle("stopped", alarming(trouble));
  if (!trouble) return;
  const [title, explanation] = wardInterruption(trouble);
  setText($("#banner strong"), title);
  setText($("#banner span"), explanation);
  show($("#banner a"), trouble.kind === "refused");
}

function showHeader({ tiles, trouble, note }) {
  const counts = Object.entries(MARKS)
    .map(([priority, mark]) => [priority, mark, tiles.filter((tile) => tile.priority === priority).length])
    .filter(([, , count]) => count && !trouble);
  const total = `${tiles.length} ${tiles.length === 1 ? "bed" : "beds"}`;
  const away = tiles.filter((tile) => tile.standby).length;
  const alerts = counts.map(([priority, mark, count]) => [priority, `${mark} ${count}`]);
  showCounts([["none", total], ...alerts, ...(away ? [["standby", `Standby ${away}`]] : [])]);
  setAttribute($("#note"), "data-ward", note && `${note}.`);
  setText($("#note"), [note, "Not a certified medical device"].filter(Boolean).join(" · "));
  setText($("#clock"), timeOfDay(Date.now() / 1000));
  const news = trouble ? wardInterruption(trouble)[0] : counts[0]?.slice(1).join(" ");
  document.title = news ? `${news} · Wardstream` : "Wardstream";
}

function makeCount([priority]) {
  const node = element("span");
  node.dataset.priority = priority;
  return { node, update: ([, text]) => setText(node, text) };
}

// A search that was left in the box must not hide a bed that needs someone.
function showGrid(ward, missingPatient) {
  const sought = $("#find").value.trim().toLowerCase();
  const matches = (tile) => `${tile.bed}\n${tile.patient}`.toLowerCase().includes(sought);
  const found = ward.tiles.filter(matches);
  const tiles = [...found, ...ward.tiles.filter((tile) => !matches(tile) && unanswered(tile))];
  setAttribute($("#grid"), "data-size", tiles.length <= 8 ? "few" : tiles.length <= 24 ? "some" : "many");
  showTiles(tiles);
  const matching = `${found.length} of ${ward.tiles.length} beds match.`;
  if (sought) showNotice(ward, `${matching} Beds with an unanswered alert follow them.`);
  else showNotice(ward, missingPatient && !ward.trouble ? "That patient is no longer on this ward." : "");
}

function showNotice(ward, text) {
  const overflow = ward.overflowing && "There are more beds than this page can hold, and some are not shown.";
  const lines = [...(ward.warnings ?? []), overflow, text].filter(Boolean);
  setText($("#notice"), lines.join("\n"));
  show($("#notice"), lines.length);
}

function tone({ tiles, trouble }) {
  const due = new Set(tiles.map(toneOf));
  if (alarming(trouble) && !due.has("high")) return ["stopped"];
  const priority = Object.keys(MARKS).find((each) => due.has(each));
  const sounding = ({ alert }) => sounds(alert) && alert.priority === priority;
  return [priority, tiles.flatMap(({ alerts }) => alerts.filter(sounding).map(({ alert }) => alert.id + alert.finding))];
}

function navigate() {
  const [{ patient }, before] = [route(), lastPatient];
  lastPatient = patient;
  if (patient !== before) rememberName("");
  link.follow(patient);
  render();
  $("main").scrollTo(0, 0);
  // The keyboard carries on from where the new view starts, or from the bed that was open.
  if (document.activeElement.offsetParent && document.activeElement !== document.body) return;
  const tile = [...$("#grid").children].find((each) => each.dataset.patient === before);
  [tile, $("#tabs [aria-current=true]"), $("#print")].find((each) => each?.offsetParent)?.focus();
}

addEventListener("hashchange", navigate);
$("#admit").addEventListener("click", admit);
document.addEventListener("visibilitychange", render);
$("#find").addEventListener("input", () => ((location.hash = ""), render()));
setInterval(() => link.stale && render(), 250);
link.follow((lastPatient = route().patient));
link.run(render);
