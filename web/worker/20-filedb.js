// The file db: one IndexedDB store of file and control records, by path. Each write is one transaction.

const CONTROL = ".locomote/";
const LATEST = `${CONTROL}commit/$latest`;
const ACM = `${CONTROL}acm/group`;
const CATEGORY = `${CONTROL}category/`;
// Present only while the records are exactly those of $latest.
const ACM_FINGERPRINT = `${CONTROL}fingerprint/acm/group`;
const SESSION = `${CONTROL}local/session`;
const BUDGET = `${CONTROL}local/budget`;
const EVERYTHING = `${CONTROL}local/everything`;
const VIEW = `${CONTROL}local/view`;

/** @type {Promise<IDBDatabase> | undefined} */
let connection;

function openDb() {
  return (connection ??= new Promise((resolve, reject) => {
    const opening = indexedDB.open(NAME, 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("records", { keyPath: "path" });
    opening.onerror = () => {
      connection = undefined;
      reject(opening.error);
    };
    opening.onsuccess = () => {
      const db = opening.result;
      // The browser may evict the database under a running worker.
      db.onclose = db.onversionchange = () => {
        connection = undefined;
        db.close();
      };
      resolve(db);
    };
  }));
}

/**
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => IDBRequest[]} ask
 * @returns {Promise<any[]>} the requests' results, once the transaction is committed
 */
async function transact(mode, ask) {
  const transaction = (await openDb()).transaction("records", mode);
  const requests = ask(transaction.objectStore("records"));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(requests.map((request) => request.result));
    transaction.onabort = () => reject(transaction.error);
  });
}

/** @param {string[]} paths */
function readRecords(...paths) {
  return transact("readonly", (store) => paths.map((path) => store.get(path)));
}

/** @returns {Promise<Records>} all that came from the feed */
async function readAllRecords() {
  /** @type {DbRecord[][]} */
  const [all] = await transact("readonly", (store) => [store.getAll()]);
  return new Map(all.filter((record) => record.category).map((record) => [record.path, record]));
}

/**
 * @template {{path: string}} T
 * @param {T[]} put
 * @param {string[]} remove
 */
async function writeRecords(put, remove = []) {
  await transact("readwrite", (store) => [
    ...remove.map((path) => store.delete(path)),
    ...put.map((record) => store.put(record)),
  ]);
  routes = undefined;
}

/**
 * For what has no bearing on the routes, and may be written on each visit.
 * @param {string} path
 * @param {unknown} value
 */
function writeSetting(path, value) {
  return transact("readwrite", (store) => [store.put({ path, value })]);
}

/** @param {DbRecord} record */
function isFile(record) {
  return !record.path.startsWith(CONTROL);
}

/** @param {Records} records */
function filesOf(records) {
  return [...records.values()].filter(isFile);
}

/**
 * @param {DbRecord} file
 * @param {Records} records
 */
function filesetOf(file, records) {
  return records.get(CATEGORY + file.category);
}

/** @returns {Promise<Session | undefined>} */
async function readSession() {
  return (await readRecords(SESSION))[0];
}
