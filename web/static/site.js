// What every page needs: asking the server, telling the person, and forms that change something.

export const TOKEN = { "X-Request-Token": document.querySelector("meta[name=request-token]").content };
const SHOWN_MS = 6000;
let hiding;

/** Gives the answer, or throws an error whose message is fit to show. */
export async function ask(address, options = {}) {
  let answer;
  try {
    answer = await fetch(address, options);
  } catch {
    throw new Error(`The server does not answer${options.method ? ", so this may not have been done" : ""}.`);
  }
  if (answer.status === 401) throw new Error("You are signed out. Load the page again to sign in.");
  if (!answer.ok) {
    const isOurs = answer.headers.get("Content-Type")?.startsWith("text/plain");
    throw new Error(isOurs ? await answer.text() : `The server does not answer (status ${answer.status}).`);
  }
  return answer;
}

export function post(address, fields = {}) {
  return ask(address, { method: "POST", headers: TOKEN, body: JSON.stringify(fields) });
}

/** A failure stays until it is tapped. */
export function say(text, isFailure = false) {
  const message = document.getElementById("message");
  message.textContent = text;
  message.hidden = !text;
  message.className = isFailure ? "failure" : "";
  clearTimeout(hiding);
  if (!isFailure) hiding = setTimeout(() => say(""), SHOWN_MS);
}

document.getElementById("message").addEventListener("click", () => say(""));

document.getElementById("sign-out")?.addEventListener("click", () => {
  post("/sign-out").then(() => location.assign("/sign-in"), (error) => say(error.message, true));
});

const sending = new WeakSet();

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.post) return;
  event.preventDefault();
  if (sending.has(form) || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  const fields = Object.fromEntries(new FormData(form));
  if (event.submitter?.name) fields[event.submitter.name] = event.submitter.value;
  sending.add(form);
  try {
    say(await (await post(form.dataset.post, fields)).text());
    form.reset();
    document.dispatchEvent(new Event("changed"));
  } catch (error) {
    say(error.message, true);
  } finally {
    sending.delete(form);
  }
});
