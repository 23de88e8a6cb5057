import { post, say } from "./site.js";

const form = document.getElementById("sign-in");

async function signIn() {
  try {
    await post("/sign-in", { link: form.elements.link.value });
    // This page also stands in for any other, such as an alarm's, to which the person then goes on.
    if (location.pathname === "/sign-in") location.replace("/");
    else location.reload();
  } catch (error) {
    showField(true);
    form.reset();
    say(error.message, true);
  }
}

function showField(isShown) {
  document.getElementById("without-link").hidden = !isShown;
  document.getElementById("with-link").hidden = isShown;
}

function takeLink() {
  if (location.pathname !== "/sign-in" || !location.hash) return;
  const isAtOnce = location.search === "?now";
  form.elements.link.value = location.hash;
  showField(false);
  if (isAtOnce) signIn();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn();
});
addEventListener("hashchange", takeLink);
takeLink();
