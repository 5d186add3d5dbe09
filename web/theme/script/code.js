// A copy button on each block of code.

import { findAll, make, makeIconButton } from "./dom.js";
import { announce, article } from "./frame.js";

/** For how long the button shows that it has worked, in milliseconds. */
const CONFIRMATION_TIME = 1600;

export function addCopyButtons() {
  for (const block of findAll("pre:not(.no-copy)", article)) {
    const button = makeIconButton("copy", "Copy code", async () => {
      const isCopied = await copyCode(block);
      announce(isCopied ? "Copied" : "The code is selected, ready to copy");
      button.classList.toggle("done", isCopied);
      setTimeout(() => button.classList.remove("done"), CONFIRMATION_TIME);
    });
    const wrapper = make("div", { class: "code" });
    block.replaceWith(wrapper);
    wrapper.append(block, button);
  }
}

/** @param {HTMLElement} block */
async function copyCode(block) {
  // Without the last newline, a pasted command waits to be read before it runs.
  const code = textWithoutPrompts(block).replace(/\n$/, "");
  try {
    await navigator.clipboard.writeText(code);
    return true;
  } catch {
    // Plain HTTP has no clipboard API. If this fails too, the text is left selected.
    getSelection()?.selectAllChildren(block);
    return document.execCommand("copy");
  }
}

/** @param {HTMLElement} block */
function textWithoutPrompts(block) {
  const copy = /** @type {HTMLElement} */ (block.cloneNode(true));
  for (const prompt of findAll(".prompt", copy)) prompt.remove();
  return copy.textContent ?? "";
}
