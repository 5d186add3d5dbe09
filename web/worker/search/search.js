// search.api, over the titles in the file db and the text of the held files. docs/search.md has the
// rules, and tests/search-cases.json holds both the server and the worker to them.

import { versionName } from "../versions.js";
import { readCorpus, titleOf } from "./corpus.js";
import { choiceParam, numberParam } from "./params.js";
import { choosePassage } from "./passage.js";
import { rankFiles } from "./ranking.js";
import { bestFit, finderOf, Fit, parseTerms } from "./terms.js";
import { fold, readSections, wholeText } from "./text.js";
import { addCorrections } from "./typos.js";

const DEFAULT_HITS = 20;
const MAX_HITS = 100;

/**
 * @param {URLSearchParams} params without empty values
 * @param {Records} records
 */
export async function searchOffline(params, records) {
  const mode = choiceParam(params, "m", ["all", "any", "exact"]);
  const offset = numberParam(params, "offset", 0);
  const limit = Math.min(numberParam(params, "limit", DEFAULT_HITS), MAX_HITS);
  const view = versionName(params.get("view"));
  const terms = parseTerms(params.get("s") ?? "", mode);
  if (terms.length === 0) return [];

  const corpus = await readCorpus(records, params.get("p") ?? "");
  await addCorrections(terms, corpus, view);
  const finders = terms.map(finderOf);
  const needsAll = mode !== "any";

  const hits = [];
  for (const file of rankFiles(corpus, terms, needsAll)) {
    if (hits.length >= offset + limit) break;
    const title = titleOf(file);
    const sections = (await readSections(file, view)) ?? [];
    // The index has the text of all versions, and the words may be in another one's zone.
    const parts = [fold(title), fold(wholeText(sections))];
    const fits = finders.map((finder) => Math.max(...parts.map((part) => bestFit(finder, part))));
    const fit = needsAll ? Math.min(...fits) : Math.max(...fits);
    if (fit === Fit.NONE) continue;
    const corrected = fit === Fit.CORRECTED || undefined;
    hits.push({ path: file.path, title, ...choosePassage(finders, title, sections), corrected });
  }
  return hits.slice(offset);
}
