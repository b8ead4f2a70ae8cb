"use strict";
// Every page works as plain forms. This adds what those can't do.

const MILLISECONDS_BETWEEN_CHECKS = 3000;
// A page that is on its way out must not reload, or that would cancel what the user has just sent.
let isLeaving = false;

// The answer, or null if ahm has stopped.
async function ask(address) {
  try {
    const response = await fetch(address);
    const answer = response.status === 404 ? {} : await response.json();
    document.getElementById("stopped").hidden = true;
    return answer;
  } catch {
    document.getElementById("stopped").hidden = isLeaving;
    return null;
  }
}

function reload() {
  if (isLeaving) setTimeout(reload, MILLISECONDS_BETWEEN_CHECKS);
  else location.reload();
}

async function followProgress(panel) {
  const news = await ask(panel.dataset.progress);
  if (!news) return setTimeout(followProgress, MILLISECONDS_BETWEEN_CHECKS, panel);
  if (news.has_ended) return reload();
  const bar = panel.querySelector("progress");
  if (news.share === null) bar.removeAttribute("value");
  else bar.value = news.share;
  const stage = panel.querySelector("[role=status]");
  if (stage.textContent !== news.stage) stage.textContent = news.stage;
  panel.querySelector("[data-seconds]").textContent = `${news.seconds} s so far`;
  followProgress(panel);
}

// The plan or its table may be changed in another tab, or in another program.
async function checkVersion() {
  if (document.hidden) return;
  const answer = await ask(document.body.dataset.versionAt);
  if (answer && answer.version !== document.body.dataset.version) reload();
}

// What has been typed and not yet sent outlives a reload and the Back button.
function remember(form, number) {
  const key = `${location.pathname}${location.search} form ${number}`;
  const fields = [...form.querySelectorAll("input:not([type=hidden], [type=file]), select, textarea")];
  // A whole text must not pass for an edit of a later version, whose own changes it would undo.
  const version = form.dataset.remember === "with its version" ? form.elements.version : null;
  const isTicked = (field) => field.type === "radio" || field.type === "checkbox";
  const nameOf = (field) => [field.name, field.id, field.ariaLabel, isTicked(field) && field.value].join("|");
  const stateOf = (field) => (isTicked(field) ? field.checked : field.value);
  const first = new Map(fields.map((field) => [field, stateOf(field)]));
  const kept = JSON.parse(sessionStorage.getItem(key) ?? "{}");
  for (const field of fields.filter((each) => nameOf(each) in kept)) {
    field[isTicked(field) ? "checked" : "value"] = kept[nameOf(field)];
    field.closest("details")?.setAttribute("open", "");
  }
  if (version && nameOf(version) in kept) version.value = kept[nameOf(version)];
  form.addEventListener("input", (event) => {
    // An answer that is typed outranks one that is chosen, so each clears the other.
    const question = event.target.closest(".question");
    const typed = question?.querySelector("input[name^='typed:']");
    if (typed === event.target) question.querySelectorAll("[type=radio]").forEach((each) => (each.checked = false));
    else if (typed) typed.value = "";
    const changed = fields.filter((field) => stateOf(field) !== first.get(field));
    if (version && changed.length) changed.push(version);
    sessionStorage.setItem(key, JSON.stringify(Object.fromEntries(changed.map((each) => [nameOf(each), stateOf(each)]))));
  });
  form.addEventListener("submit", () => sessionStorage.removeItem(key));
}

function takeFiles(input) {
  const zone = input.closest(".drop");
  input.addEventListener("change", () => {
    const limit = Number(input.dataset.limit);
    const large = [...input.files].find((file) => file.size > limit);
    const fault = `${large?.name}: is larger than the limit of ${limit / 1e6} MB; remove what ahm doesn't need`;
    input.setCustomValidity(large ? fault : "");
    if (input.reportValidity() && input.files.length && "sendWhenChosen" in input.form.dataset) input.form.requestSubmit();
  });
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
}

// A file that misses its box would otherwise be opened by the browser, in place of the page.
function takeDrop(event) {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const zones = document.querySelectorAll(".drop");
  const zone = event.target.closest(".drop") ?? (zones.length === 1 ? zones[0] : null);
  if (!zone) return;
  zone.classList.remove("over");
  zone.closest("details")?.setAttribute("open", "");
  const input = zone.querySelector("input[type=file]");
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change"));
}

function showFirstFault() {
  for (const sheet of document.querySelectorAll(".sheet")) {
    const cell = sheet.querySelector(".faulty") ?? sheet.querySelector(".doubtful");
    if (cell) sheet.scrollTo(cell.offsetLeft + cell.offsetWidth - sheet.clientWidth, cell.offsetTop - sheet.clientHeight / 2);
  }
  document.querySelector("[aria-invalid]")?.focus();
}

document.querySelectorAll("[data-progress]").forEach(followProgress);
document.querySelectorAll("form[data-remember]").forEach(remember);
document.querySelectorAll("input[type=file]").forEach(takeFiles);
document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
document.addEventListener("drop", takeDrop);
document.addEventListener("submit", (event) => {
  // A double click would otherwise make two plans.
  if (isLeaving && event.target.method === "post") event.preventDefault();
});
addEventListener("beforeunload", () => {
  isLeaving = true;
  // A download leaves the page where it is.
  setTimeout(() => (isLeaving = false), MILLISECONDS_BETWEEN_CHECKS);
});
addEventListener("pageshow", (event) => event.persisted && location.reload());
if (document.body.dataset.version) {
  setInterval(checkVersion, MILLISECONDS_BETWEEN_CHECKS);
  document.addEventListener("visibilitychange", checkVersion);
}
showFirstFault();
