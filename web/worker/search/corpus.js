// The files that one offline search covers, with their folded text.

import { filesetOf, filesOf, isSearchable, MONIKERS } from "../records.js";
import { heldKeys, keyOf } from "../storage/cache.js";
import { readSetting } from "../storage/filedb.js";
import { isIndexed } from "../storage/settled.js";
import { monikersOf } from "../versions.js";
import { entryOf, partsOfEntry, readIndex } from "./text-index.js";
import { fold, readSections } from "./text.js";

/**
 * The parts of a file that are searched, folded. The text is that of all its versions, and is empty
 * if the file is not held.
 * @typedef {{file: DbRecord, title: string, headings: string, text: string}} Searched
 */

/**
 * @param {Records} records
 * @param {string} prefix
 * @returns {Promise<Searched[]>}
 */
export async function readCorpus(records, prefix) {
  const files = filesToSearch(records, prefix);
  const entries = await readEntries(files);
  return files.map((file) => {
    const title = fold(titleOf(file));
    return { file, title, ...partsOfEntry(entries.get(keyOf(file)) ?? "") };
  });
}

/** @param {DbRecord} file */
export function titleOf(file) {
  return typeof file.page?.title === "string" ? file.page.title.normalize() : "";
}

/**
 * @param {Records} records
 * @param {string} prefix
 */
function filesToSearch(records, prefix) {
  const isDocs = monikersOf(records.get(MONIKERS)) !== undefined;
  return filesOf(records).filter((file) => {
    const isNavigation = file.page?.redirect || (isDocs && file.path.endsWith(".json"));
    if (isNavigation || !file.path.startsWith(prefix)) return false;
    return isSearchable(file, filesetOf(file, records));
  });
}

/**
 * The index, with the entry of any held file that has not got into it.
 * @param {DbRecord[]} files
 */
async function readEntries(files) {
  const entries = await readIndex();
  const isComplete = (await isIndexed()) && !(await readSetting("storageIsFull"));
  const lacking = isComplete ? [] : files.filter((file) => !entries.has(keyOf(file)));
  if (lacking.length === 0) return entries;

  const held = await heldKeys();
  const reads = lacking
    .filter((file) => held.has(keyOf(file)))
    .map(async (file) => entries.set(keyOf(file), entryOf((await readSections(file)) ?? [])));
  await Promise.all(reads);
  return entries;
}
