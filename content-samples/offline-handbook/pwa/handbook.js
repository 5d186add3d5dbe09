// The handbook's contents list, search box, sign-in and notices, all made with the page API of locomote.js.

const { locomote } = window;
const urlOf = (path) => locomote.origin + path.split("/").map(encodeURIComponent).join("/");
const here = decodeURIComponent(location.pathname).slice(new URL(locomote.origin).pathname.length);
const isHere = (path) => [here, `${here}.html`, `${here}index.html`].includes(path);
const find = (selector) => document.querySelector(selector);

// Titles and excerpts come from content, so they enter the page only as text.
function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

find("header").insertAdjacentHTML(
  "beforeend",
  `<search>
    <input type="search" placeholder="Search the handbook" aria-label="Search the handbook">
    <div id="hits" aria-live="polite" hidden></div>
  </search>
  <button id="account" hidden></button>`,
);
document.body.insertAdjacentHTML(
  "beforeend",
  `<aside><nav aria-label="Contents"></nav><p id="saved" class="small" role="status"></p></aside>
  <p id="notice" role="status" hidden></p>
  <dialog>
    <form>
      <h2>Staff sign-in</h2>
      <label>User <input name="user" autocomplete="username" autocapitalize="none" required></label>
      <label>Password <input name="password" type="password" autocomplete="current-password" required></label>
      <p role="alert"></p>
      <button>Sign in</button> <button type="button" class="quiet">Cancel</button>
    </form>
  </dialog>`,
);

function notify(text, action, onclick) {
  find("#notice").replaceChildren(text, element("button", { onclick }, action));
  find("#notice").hidden = false;
}

// The list is a query, so a new page appears in it unasked, and a staff page only for staff.
async function showContents() {
  const sections = { visiting: "Visiting", fieldwork: "Fieldwork", staff: "Staff only" };
  const pages = await locomote.query({ category: ["pages", "staff"], $orderBy: "page.title" }).catch(() => undefined);
  if (!pages) return;
  const entries = Object.entries(sections).flatMap(([folder, heading]) => {
    const links = pages
      .filter(({ path, page }) => page?.title && path.startsWith(`${folder}/`))
      .map(({ path, page }) => element("a", { href: urlOf(path), ariaCurrent: isHere(path) ? "page" : null }, page.title));
    return links.length > 0 ? [element("h2", {}, heading), ...links] : [];
  });
  find("nav").replaceChildren(...entries);
}

async function showStatus() {
  const { session, commit, files, totalFiles } = await locomote.status();
  const isSaved = commit && files === totalFiles;
  find("#saved").textContent = isSaved ? "✓ Saved for offline use" : "Not yet saved for offline use ";
  if (commit && !isSaved) find("#saved").append(element("button", { onclick: saveAll }, "Save it all"));
  Object.assign(find("#account"), {
    hidden: false,
    textContent: session ? "Sign out" : "Sign in",
    onclick: session ? signOut : askToSignIn,
  });
}

function saveAll() {
  locomote.downloadAll().then(showStatus, (error) => (find("#saved").textContent = `Not saved: ${error.message}`));
}

function askToSignIn() {
  find("dialog [role=alert]").textContent = "";
  find("dialog").showModal();
}

async function signOut() {
  await locomote.signOut();
  find("#notice").hidden = true;
}

find("dialog .quiet").onclick = () => find("dialog").close();
find("dialog form").onsubmit = async (event) => {
  event.preventDefault();
  try {
    await locomote.signIn(Object.fromEntries(new FormData(event.target)));
    event.target.reset();
    find("dialog").close();
    find("#notice").hidden = true;
  } catch ({ code, message }) {
    const reasons = { denied: "The user or the password is wrong.", offline: "Signing in needs a connection." };
    find("dialog [role=alert]").textContent = reasons[code] ?? message;
  }
};

const box = find("search input");
box.oninput = async () => {
  const words = box.value;
  const hits = words.trim() ? await locomote.search(words, { limit: 8 }).catch((error) => error) : [];
  // Answers can arrive out of order.
  if (words !== box.value) return;
  const link = ({ path, title, excerpt }) => element("a", { href: urlOf(path) }, element("b", {}, title), excerpt);
  const remark = hits instanceof Error ? `Search failed: ${hits.message}.` : `Nothing found for “${words}”.`;
  find("#hits").replaceChildren(...(hits.length > 0 ? hits.map(link) : [element("p", {}, remark)]));
  find("#hits").hidden = !words.trim();
};
box.onkeydown = ({ key }) => {
  if (key === "Enter") find("#hits a")?.click();
};
document.addEventListener("click", ({ target }) => {
  if (!target.closest("search")) find("#hits").hidden = true;
});

locomote.addEventListener("update", ({ detail: { deleted, viewChanged } }) => {
  if (deleted.some(isHere)) return location.replace(locomote.origin);
  if (!viewChanged) notify("The handbook has been updated.", "Reload", () => location.reload());
  find("#hits").replaceChildren();
  find("#hits").hidden = true;
  showContents();
  showStatus();
});
locomote.addEventListener("progress", ({ detail: { files, totalFiles } }) => {
  find("#saved").textContent = `Saving ${files} of ${totalFiles} files…`;
  // The last file is in before the refresh is over, and this call waits for that.
  if (files === totalFiles) locomote.refresh().then(showStatus, showStatus);
});
locomote.addEventListener("session", () => Promise.all([showStatus(), showContents()]));
locomote.addEventListener("expired", () => notify("Your sign-in has expired.", "Sign in", askToSignIn));

showContents();
if (await locomote.ready) {
  await showStatus();
  locomote.refresh().then(showStatus, showStatus);
}
