// Keeps a part of the page up to date, and greys it out as soon as it may not be.
import { ask } from "./site.js";

const EVERY_MS = 500;
const PATIENCE_MS = 2000;
const live = document.getElementById("live");
const lost = document.getElementById("lost");
let heardAt = Date.now();
let isAsking = false;

/** Changes only what differs, so that a finger on a button does not lose it. */
export function patch(parent, wanted) {
  const fresh = [...wanted.childNodes];
  fresh.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || old.dataset?.key !== node.dataset?.key) old.replaceWith(node);
    else if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.data !== node.data) old.data = node.data;
    } else if (!old.isEqualNode(node)) {
      for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of node.attributes) old.setAttribute(name, value);
      patch(old, node);
    }
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}

function showLoss(reason) {
  const since = new Date(heardAt).toLocaleTimeString([], { hour12: false });
  lost.lastElementChild.textContent = `${reason} What is shown is from ${since}.`;
  lost.hidden = false;
  live.classList.add("stale");
}

async function refresh() {
  if (isAsking) return;
  isAsking = true;
  try {
    const answer = await ask(live.dataset.address, { signal: AbortSignal.timeout(2 * PATIENCE_MS) });
    const fresh = document.createElement("template");
    fresh.innerHTML = await answer.text();
    patch(live, fresh.content);
    heardAt = Date.now();
    lost.hidden = true;
    live.classList.remove("stale");
    document.dispatchEvent(new Event("refreshed"));
  } catch (error) {
    showLoss(error.name === "Error" ? error.message : "The server does not answer.");
  } finally {
    isAsking = false;
  }
}

function look() {
  if (lost.hidden && Math.abs(Date.now() - heardAt) > PATIENCE_MS) showLoss("The server does not answer.");
  refresh();
}

setInterval(look, EVERY_MS);
// A phone that wakes shows the page as it was, perhaps hours ago.
document.addEventListener("visibilitychange", () => (document.hidden ? live.classList.add("stale") : look()));
addEventListener("pageshow", look);
addEventListener("offline", () => showLoss("This device is offline."));
document.addEventListener("changed", refresh);
refresh();
