// The recordings page: sends the files, follows the scan, and shows its results.
import { TOKEN, ask, say } from "./site.js";

const order = document.getElementById("order");
const picker = document.getElementById("files");
const progress = document.getElementById("progress");
const results = document.getElementById("results");
const POLL_MS = 150;
let files = [];
let answers = new Map();
let address = "";
let isBusy = false;

function showSettings() {
  for (const label of order.querySelectorAll("[data-methods]")) {
    label.hidden = !label.dataset.methods.split(" ").includes(order.elements.method.value);
    label.control.disabled = label.hidden;
  }
}

function showProgress(doing, share) {
  progress.hidden = false;
  progress.querySelector("span").textContent = doing;
  progress.querySelector("progress").value = share;
}

/** Only XMLHttpRequest tells how far an upload has come. */
function upload() {
  const fields = Object.fromEntries(new FormData(order));
  fields.files = files.map(({ name, size }) => ({ name, size }));
  fields.answers = Object.fromEntries(answers);
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", "/recordings");
    for (const [name, value] of Object.entries(TOKEN)) request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => showProgress("Sending", event.loaded / event.total);
    request.onerror = () => reject(new Error("The upload failed: the server does not answer, or a file cannot be read."));
    request.onload = () => {
      const isOurs = request.getResponseHeader("Content-Type")?.startsWith("text/plain");
      if (request.status === 202) resolve(JSON.parse(request.responseText).address);
      else reject(new Error(isOurs ? request.responseText : `The upload was refused (status ${request.status}).`));
    };
    request.send(new Blob([JSON.stringify(fields), "\n", ...files]));
  });
}

async function scan() {
  if (isBusy || !files.length || !order.reportValidity()) return;
  results.replaceChildren();
  say("");
  isBusy = true;
  try {
    const sizeMb = files.reduce((sum, file) => sum + file.size, 0) / 1e6;
    if (sizeMb > order.dataset.mostMb) {
      throw new Error(`That is ${sizeMb.toFixed(1)} MB, and this server takes ${order.dataset.mostMb} MB at a time.`);
    }
    showProgress("Sending", 0);
    address = await upload();
    for (;;) {
      const { share, done } = await (await ask(address)).json();
      if (done) break;
      showProgress("Scanning", share);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
    await show("");
  } catch (error) {
    say(error.message, true);
  } finally {
    isBusy = false;
    progress.hidden = true;
    document.getElementById("again").hidden = false;
  }
}

async function show(index) {
  results.innerHTML = await (await ask(`${address}/results?show=${index}`)).text();
  for (const heading of results.querySelectorAll("th")) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
  }
}

/** Numbers sort by size, and those that are missing come last. */
function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[heading.cellIndex].textContent.replace(/%$/, "");
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [one, other] = [text(first), text(second)];
    if (one === "–" || other === "–") return (one === "–") - (other === "–");
    return sign * (isNaN(one - other) ? one.localeCompare(other, [], { numeric: true }) : one - other);
  });
  table.tBodies[0].append(...rows);
}

function take(picked) {
  if (isBusy) return say("Wait for this scan to end.", true);
  files = [...picked];
  answers = new Map();
  picker.value = "";
  scan();
}

picker.addEventListener("change", () => take(picker.files));
order.elements.method.addEventListener("change", showSettings);
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
    say("Drop the files that are in the folder, and not the folder.", true);
  } else take(event.dataTransfer.files);
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  for (const group of event.target.querySelectorAll("fieldset")) {
    const given = Object.fromEntries([...group.elements].map((field) => [field.name, field.value]));
    answers.set(group.dataset.name, { ...answers.get(group.dataset.name), ...given });
  }
  scan();
});
results.addEventListener("click", (event) => {
  const file = event.target.closest("[data-show]");
  const heading = event.target.closest("th");
  if (file) show(file.dataset.show).catch((error) => say(error.message, true));
  if (heading) sortBy(heading);
});
showSettings();
