// The origin that this worker serves, and its line to that origin's pages.
// The server joins the files of this folder, in the order of their names, into one script.
"use strict";

const ORIGIN = new URL(".", self.location.href).href;
const BASE = new URL(ORIGIN).pathname;

// Several origins can share a host, and so its storage: databases, caches, locks and channels all carry this name.
const NAME = `locomote:${BASE}`;

const pages = new BroadcastChannel(NAME);

/**
 * @param {string} type
 * @param {unknown} detail
 */
function tell(type, detail) {
  pages.postMessage({ type, detail });
}

/** An error with a code that a page can act on. */
class Failure extends Error {
  /**
   * @param {string} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** @param {any} error */
function asFailure(error) {
  if (error instanceof Failure) return error;
  if (error?.name === "QuotaExceededError") return new Failure("quota", "the quota is used up");
  return new Failure("internal", String(error?.message ?? error));
}

/**
 * A message to a page would lose an Error's code.
 * @param {unknown} error
 */
function plainError(error) {
  const { code, message } = asFailure(error);
  return { code, message };
}

/** For work whose failure is reported elsewhere, or is mended by the next refresh. */
function ignore() {
  return undefined;
}
