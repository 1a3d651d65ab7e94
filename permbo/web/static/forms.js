// Posting forms without leaving the page, showing errors beside their fields, and following the study.
"use strict";

const UNREACHABLE =
  "permbo does not answer. What you typed is kept in this browser: start permbo serve again, and open its new address.";

function paragraph(kind, text, role) {
  const element = Object.assign(document.createElement("p"), { className: kind, textContent: text });
  element.setAttribute("role", role);
  return element;
}

async function answer(address, options) {
  try {
    return await (await fetch(address, options)).json();
  } catch {
    return { errors: { "": UNREACHABLE } };
  }
}

function showErrors(form, button, { errors, values = {} }) {
  let first;
  for (const [key, text] of Object.entries(errors)) {
    const [name, index] = key.split("#");
    const field = name ? form.querySelectorAll(`[name="${CSS.escape(name)}"]`)[index] : null;
    const message = paragraph("error from-post", text, "alert");
    message.id = `error-${key}`;
    const place = field ?? button;
    const row = place.closest(".row, .actions");
    row ? row.append(message) : (place.closest("label") ?? place).after(message);
    field?.setAttribute("aria-invalid", "true");
    field?.setAttribute("aria-describedby", message.id);
    field?.closest("details")?.setAttribute("open", "");
    first ??= field;
  }
  for (const [name, value] of Object.entries(values)) {
    form.elements[name].value = value;
    drafts.save(form.elements[name]);
  }
  first?.focus();
}

async function post(form, button) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  form.querySelectorAll(".from-post").forEach((x) => x.remove());
  form.querySelectorAll("[aria-invalid]").forEach((x) => x.removeAttribute("aria-invalid"));
  const busy = paragraph("busy", form.dataset.busy, "status");
  button.after(busy);
  const got = await answer(button.getAttribute("formaction") ?? form.action, { method: "POST", body: new FormData(form) });
  if (got.go) {
    drafts.forget(form);
    sessionStorage.setItem("said", got.say);
    return location.assign(got.go);
  }
  busy.remove();
  form.ariaBusy = "false";
  if (got.errors) return showErrors(form, button, got);
  const into = document.getElementById(form.dataset.into);
  const focused = [...into.querySelectorAll("input, select, button")].indexOf(document.activeElement);
  into.innerHTML = got.html; // The server's templates have escaped it.
  into.querySelectorAll("input, select, button")[focused]?.focus();
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  post(event.target, event.submitter ?? event.target.querySelector("button.primary, input[type=file]"));
});

const said = document.getElementById("said");
said.textContent = sessionStorage.getItem("said");
said.hidden = !said.textContent;
sessionStorage.removeItem("said");

for (const part of document.querySelectorAll("[data-fetch]")) {
  answer(part.dataset.fetch).then((got) => {
    got.html ? (part.innerHTML = got.html) : part.replaceChildren(paragraph("error", got.errors[""], "alert"));
  });
}

// When another program changes the study, the list of runs is renewed, unless the user is at work in it.
async function follow() {
  const { stamp } = document.hidden ? {} : await answer(document.body.dataset.pulse);
  const live = document.getElementById("live");
  const atWork = () => !live || live.contains(document.activeElement) || live.querySelector(".edited, [aria-busy=true]");
  if (stamp && stamp !== document.body.dataset.stamp) {
    const text = atWork() ? null : await fetch(location.href).then((x) => x.ok && x.text(), () => null);
    if (text && !atWork()) {
      const fresh = new DOMParser().parseFromString(text, "text/html");
      for (const id of ["live", "summary"]) document.getElementById(id).replaceWith(fresh.getElementById(id));
      document.body.dataset.stamp = fresh.body.dataset.stamp;
      drafts.restore(document.getElementById("live"));
    }
    document.getElementById("changed").hidden = document.body.dataset.stamp === stamp || Boolean(text);
  }
  setTimeout(follow, 2000);
}
if (document.body.dataset.pulse) setTimeout(follow, 2000);
