// The note that a refresh has done all that it can. It lies in Cache Storage, so that the browser
// evicts it together with the files that it speaks of.

import { CONTROL } from "../records.js";
import { ORIGIN } from "../scope.js";
import { deleteCached, readCached, writeCached } from "./cache.js";
import { readSetting } from "./filedb.js";

const SETTLED = `${ORIGIN}${CONTROL}settled`;
const DEFAULT_BUDGET = 50e6;

/** Ends the note. Earlier workers wrote no search index, and their notes lack this. */
const INDEXED = "indexed";

/** Earlier workers kept no headings in the index. Without this in the note, a refresh adds them. */
const WITH_HEADINGS = "headings";

/** @returns {Promise<Allowance>} */
export async function readAllowance() {
  if (await readSetting("everything")) return { budget: Infinity, everything: true };
  if (navigator.connection?.saveData) return { budget: 0, everything: false };
  const budget = (await readSetting("budget")) ?? DEFAULT_BUDGET;
  return { budget, everything: false };
}

/**
 * @param {Position} position
 * @param {Allowance} allowance
 */
function noteFor({ commit, fingerprint }, { budget, everything }) {
  return [commit, fingerprint, budget, everything, WITH_HEADINGS, INDEXED].join();
}

async function readNote() {
  const note = await readCached(SETTLED);
  return note ? note.text() : "";
}

/**
 * @param {Position} position
 * @param {Allowance} allowance
 */
export function markSettled(position, allowance) {
  return writeCached(SETTLED, new Response(noteFor(position, allowance)));
}

export function markUnsettled() {
  return deleteCached(SETTLED);
}

/**
 * Whether a refresh has nothing to do, as long as the origin stays at this position.
 * @param {Position} position
 */
export async function isSettled(position) {
  const rejections = await readSetting("rejections");
  if (rejections && rejections.retryAt <= Date.now()) return false;
  if ((await readSetting("headersOutdatedAfter")) !== undefined) return false;
  return (await readNote()) === noteFor(position, await readAllowance());
}

/** Whether the last refresh got as far as to put the held files into the search index. */
export async function isIndexed() {
  return (await readNote()).endsWith(INDEXED);
}
