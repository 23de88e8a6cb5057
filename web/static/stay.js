// Fetches the parts of a stay's page, and pages through its EEG.
import { patch } from "./live.js";
import { ask } from "./site.js";

const MARGINS = 170;
const SWIPE_PX = 60;
const END_S = 1e9;
const { home, event } = document.getElementById("stay").dataset;
const display = document.getElementById("display");
const span = document.getElementById("span");
const eeg = document.getElementById("eeg");
let atS = null;

/** A chart is drawn for this screen, so that its letters are of a size to read. */
function chartWidth() {
  const width = eeg.clientWidth;
  return Math.round(Math.min(Math.max(width * (width < 600 ? 2.5 : 2) - MARGINS, 300), 4000));
}

/** Gives a function that fetches a part again. Only the latest answer is shown. */
function part(name, fields = () => ({}), onShown = () => {}) {
  const element = document.getElementById(name);
  let asked = 0;
  return async () => {
    const turn = ++asked;
    const fresh = document.createElement("template");
    try {
      const answer = await ask(`${home}/${name}?${new URLSearchParams({ event, ...fields() })}`);
      fresh.innerHTML = await answer.text();
    } catch (error) {
      // What was there before may be out of date, or of another page.
      fresh.innerHTML = '<p class="notice"></p>';
      fresh.content.firstChild.textContent = error.message;
    }
    if (turn !== asked) return;
    patch(element, fresh.content);
    onShown(element.firstElementChild);
  };
}

function followPage(page) {
  if (!page.dataset.at) return;
  atS = Number(page.dataset.at);
  display.querySelector('[data-pages="-1"]').disabled = "first" in page.dataset;
  display.querySelector('[data-pages="1"]').disabled = "last" in page.dataset;
  if (!page.dataset.montage) return;
  const offered = document.createElement("select");
  offered.append(...[...page.querySelector("datalist").options].map((option) => option.cloneNode(true)));
  patch(display.elements.montage, offered);
  display.elements.montage.value = page.dataset.montage;
}

const fieldsOf = (form) => ({ ...Object.fromEntries(new FormData(form)), width: chartWidth() });
const showEeg = part("eeg", () => ({ ...fieldsOf(display), ...(atS === null ? {} : { at_s: atS }) }), followPage);
const showTrends = part("trends", () => fieldsOf(span));
const showEvent = event ? part("event") : () => {};
const showEvents = part("events");
const pageS = () => Number(display.elements.page_s.value);

function goTo(timeS) {
  atS = timeS;
  showEeg();
}

function turn(pages) {
  if (atS !== null) goTo(atS + pages * pageS());
}

display.addEventListener("change", showEeg);
span.addEventListener("change", showTrends);
display.addEventListener("click", ({ target }) => {
  if (target.dataset.pages) turn(Number(target.dataset.pages));
  if (target.dataset.to) goTo(target.dataset.to === "end" ? END_S : null);
});
document.addEventListener("keydown", ({ key, target, altKey }) => {
  const pages = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (pages && !altKey && !target.matches("input, select")) turn(pages);
});

let touched = null;
eeg.addEventListener("touchstart", ({ touches }) => (touched = touches.length === 1 ? touches[0] : null), { passive: true });
eeg.addEventListener("touchend", ({ changedTouches: [end] }) => {
  // On a page that is zoomed in, a finger moves the view.
  if (!touched || visualViewport.scale > 1.05) return;
  const across = end.clientX - touched.clientX;
  if (Math.abs(across) > Math.max(SWIPE_PX, 2 * Math.abs(end.clientY - touched.clientY))) turn(across < 0 ? 1 : -1);
});

document.getElementById("trends").addEventListener("click", ({ target, clientX }) => {
  const chart = target.closest("[data-from]");
  if (!chart) return;
  const { left, width } = chart.querySelector(".frame").getBoundingClientRect();
  const fromS = Number(chart.dataset.from);
  goTo(fromS + ((clientX - left) / width) * (Number(chart.dataset.to) - fromS) - pageS() / 2);
  eeg.scrollIntoView({ block: "center" });
});

function every(seconds, ...shows) {
  const show = () => document.hidden || shows.forEach((each) => each());
  setInterval(show, 1000 * seconds);
  document.addEventListener("visibilitychange", show);
}

function showAll() {
  for (const show of [showEvent, showEeg, showTrends, showEvents]) show();
}

let drawnWidth = chartWidth();
addEventListener("resize", () => {
  if (Math.abs(chartWidth() / drawnWidth - 1) < 0.15) return;
  drawnWidth = chartWidth();
  showAll();
});
document.addEventListener("changed", showAll);
every(5, showEvent, showEvents);
every(30, showTrends);
showAll();
