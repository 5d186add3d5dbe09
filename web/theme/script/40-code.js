// A copy button on each block of code.

/** @param {HTMLElement} block */
async function copyCode(block) {
  try {
    // Without the last newline, a pasted command waits to be read before it runs.
    await navigator.clipboard.writeText((block.textContent ?? "").replace(/\n$/, ""));
    return true;
  } catch {
    // Plain HTTP has no clipboard API. If this fails too, the text is left selected.
    getSelection()?.selectAllChildren(block);
    return document.execCommand("copy");
  }
}

for (const block of all("pre", article)) {
  const button = tool("copy", "Copy code", async () => {
    const copied = await copyCode(block);
    announce(copied ? "Copied" : "The code is selected, ready to copy");
    button.classList.toggle("done", copied);
    setTimeout(() => button.classList.remove("done"), 1600);
  });
  const frame = make("div", { class: "code" });
  block.replaceWith(frame);
  frame.append(block, button);
}
