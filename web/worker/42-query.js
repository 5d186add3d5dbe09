// query.api, from the file db. docs/query.md has the rules, and tests/query-cases.json holds both sides to them.

/**
 * Code point order, which is that of UTF-8 bytes. `<` would put emoji before U+E000 to U+FFFF.
 * @param {string} a
 * @param {string} b
 */
function compareText(a, b) {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

/**
 * @param {Scalar} a
 * @param {Scalar} b
 */
function compareValues(a, b) {
  if (typeof a === "string") return typeof b === "string" ? compareText(a, b) : 1;
  return typeof b === "string" ? -1 : a - b;
}

/**
 * @param {any} value
 * @param {string[]} steps
 * @returns {Scalar[]}
 */
function valuesAt(value, steps) {
  if (Array.isArray(value)) return value.flatMap((element) => valuesAt(element, steps));
  if (value === null) return [];
  if (typeof value !== "object") return steps.length > 0 ? [] : [typeof value === "number" ? value : String(value)];
  return steps.length > 0 && Object.hasOwn(value, steps[0]) ? valuesAt(value[steps[0]], steps.slice(1)) : [];
}

/**
 * @param {Scalar} value
 * @param {string} operator
 * @param {string} operand
 */
function holds(value, operator, operand) {
  if (operator === "prefix") return typeof value === "string" && value.startsWith(operand);
  const isNumber = typeof value === "number";
  if (isNumber && !/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(operand)) return false;
  const order = compareValues(value, isNumber ? Number(operand) : operand);
  return operator === "from" ? order >= 0 : operator === "to" ? order <= 0 : order === 0;
}

/**
 * @param {string} message
 * @returns {never}
 */
function badRequest(message) {
  throw new Failure("bad_request", message);
}

/**
 * @param {URLSearchParams} params
 * @param {string} name
 * @param {string[]} choices the first is the default
 */
function choiceParam(params, name, choices) {
  const choice = params.get(name) ?? choices[0];
  return choices.includes(choice) ? choice : badRequest(`${name} must be one of ${choices.join(", ")}`);
}

/**
 * @param {URLSearchParams} params
 * @param {string} name
 * @param {number} otherwise
 */
function numberParam(params, name, otherwise) {
  const digits = params.get(name);
  if (digits === null) return otherwise;
  return /^\d+$/.test(digits) ? Number(digits) : badRequest(`${name} must be a whole number`);
}

/**
 * @param {URLSearchParams} params
 * @returns {((file: DbRecord) => boolean)[]}
 */
function parseTerms(params) {
  /** @type {Map<string, Map<string, string[]>>} */
  const fields = new Map();
  for (const [name, operand] of params) {
    if (/^(secure|view|filter(\[.*)?|\$(join|orderBy|from|to|limit|format))$/.test(name)) continue;
    const [, field = name, operator = "value"] = /^(.*)(?<!\.)\$(.*)$/s.exec(name) ?? [];
    if (!field || !/^(value|prefix|from|to)$/.test(operator)) badRequest(`${name} is not known`);
    const operators = fields.get(field) ?? new Map();
    fields.set(field, operators.set(operator, [...(operators.get(operator) ?? []), operand]));
  }
  return Array.from(fields, ([field, operators]) => {
    const [steps, conditions] = [field.split("."), [...operators]];
    /** @param {Scalar} value */
    const meetsAll = (value) =>
      conditions.every(([operator, operands]) => operands.some((operand) => holds(value, operator, operand)));
    return (file) => valuesAt(file, steps).some(meetsAll);
  });
}

/**
 * @param {DbRecord[]} files
 * @param {string} orderBy
 */
function inOrder(files, orderBy) {
  const [direction, steps] = [orderBy.startsWith("-") ? -1 : 1, orderBy.replace(/^-/, "").split(".")];
  const keyed = files.map((file) => ({ file, key: valuesAt(file, steps).at(0) }));
  keyed.sort((a, b) => {
    const order =
      a.key === undefined || b.key === undefined
        ? Number(a.key === undefined) - Number(b.key === undefined)
        : direction * compareValues(a.key, b.key);
    return order || compareText(a.file.path, b.file.path);
  });
  return keyed.map(({ file }) => file);
}

/**
 * @param {URLSearchParams} params without empty values
 * @param {Records} records
 */
function queryOffline(params, records) {
  const terms = parseTerms(params);
  const needsAll = choiceParam(params, "$join", ["and", "or"]) === "and" || terms.length === 0;
  const format = choiceParam(params, "$format", ["records", "keys", "lookup"]);
  const matching = filesOf(records).filter((file) => terms[needsAll ? "every" : "some"]((term) => term(file)));
  const files = inOrder(matching, params.get("$orderBy") ?? "path")
    .slice(numberParam(params, "$from", 0), numberParam(params, "$to", Infinity) + 1)
    .slice(0, numberParam(params, "$limit", Infinity));
  if (format === "lookup") return Object.fromEntries(files.map((file) => [file.path, file]));
  return format === "keys" ? files.map((file) => file.path) : files;
}
