// Shows what the browser holds for offline reading, and lets the reader keep one version or all.

/** @param {Locomote} api */
function startOffline(api) {
  const dialog = makeDialog("keep", "Offline reading");
  const status = make("p", { role: "status" });
  const choices = make("fieldset");
  const heading = make("header", {}, make("h2", {}, "Offline reading"), tool("close", "Close", () => dialog.close()));
  dialog.append(make("div", {}, heading, status, choices));

  /** @param {{files: number, bytes: number}} held */
  function showHeld({ files, bytes }) {
    const size = bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
    status.textContent = `${files === 1 ? "1 file" : `${files} files`} (${size}) can be read without a connection.`;
  }

  /** @param {string | null} view */
  async function keep(view) {
    status.textContent = "Saving…";
    try {
      await api.setView(view);
      showHeld(await api.status());
    } catch (error) {
      const { code, message } = Object(error);
      await showState();
      status.textContent = code === "offline" ? "That needs a connection." : `That failed: ${message}`;
    }
  }

  async function showState() {
    const held = await api.status();
    showHeld(held);
    const kept = held.view ?? null;
    const views = [...new Set([null, version, kept])];
    const labels = views.map((view) => {
      const radio = make("input", { type: "radio", name: "keep" });
      radio.checked = view === kept;
      radio.addEventListener("change", () => keep(view));
      return make("label", {}, radio, view ? `Only ${versionTitle(view) ?? view}` : "All versions");
    });
    choices.replaceChildren(make("legend", {}, "Keep"), ...labels);
    choices.hidden = views.length < 2;
  }

  api.addEventListener("progress", (event) => showHeld(/** @type {CustomEvent} */ (event).detail));
  const button = make("button", { type: "button", class: "offline", "aria-haspopup": "dialog" }, "Offline");
  button.addEventListener("click", async () => {
    await showState();
    dialog.showModal();
  });
  one(".footer")?.append(button);
}

locomote?.ready.then((works) => works && startOffline(locomote));
