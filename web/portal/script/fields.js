// From the text of a site's fields to the values that the API takes.

const LISTS = ["centers", "domains"];

/**
 * @param {string} name
 * @param {string} text it is not empty
 */
export function parseField(name, text) {
  if (name === "poll_interval") return Number(text);
  if (name === "docs") return text === "true";
  if (!LISTS.includes(name)) return text;
  const items = text.split(",").map((item) => item.trim());
  return items.filter((item) => item !== "");
}
