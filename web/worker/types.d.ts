/** A line of the feed, or a record of the worker's own. Control records have only some of these fields. */
interface DbRecord {
  path: string;
  category: string;
  commit: string;
  status: "published" | "deleted";
  hash: string;
  size: number;
  page?: { title?: unknown; address?: string; versions?: string; redirect?: string };
  data?: { monikers?: unknown };
  name: string;
  cache?: "eager" | "lazy" | "none";
  /** Only where it differs from the default, which is that `pages` alone is searchable. */
  searchable?: boolean;
  /** On a `$category` record, added by the worker: anonymous callers may see this fileset. */
  open?: boolean;
}

/** Records by path. */
type Records = Map<string, DbRecord>;

interface Moniker {
  moniker: string;
  product: string;
}

/** Built docs, by lower-case keys. */
interface Routes {
  byAddress: Map<string, DbRecord[]>;
  byPath: Map<string, DbRecord>;
  /** The one version that the file db holds; empty if it holds all. */
  held: string;
  isBehind: boolean;
}

/** What an address leads to. A redirect goes before the file. */
interface Found {
  file?: DbRecord;
  /** The version to serve a page as, empty for none. Absent if the file is served as it is. */
  view?: string;
  redirect?: Response;
  /** The server has records that we lack, and may answer otherwise. */
  isGuess?: boolean;
}

interface Position {
  commit: string;
  fingerprint: string;
}

interface Feed extends Position {
  full: boolean;
  records: DbRecord[];
}

interface Session extends Identity {
  /** Empty once the server has refused it. */
  token: string;
}

/** One refresh, over all its attempts. */
interface Run {
  signal: AbortSignal;
  session?: Session;
  /** Look at every file, even if the feed has nothing new. */
  thorough: boolean;
  downloaded: number;
  bytes: number;
}

type Scalar = string | number;

interface WorkerNavigator {
  connection?: { saveData?: boolean };
}

// TypeScript types `self` for workers in general.
interface WorkerGlobalScope {
  clients: Clients;
  skipWaiting(): Promise<void>;
  addEventListener<K extends keyof ServiceWorkerGlobalScopeEventMap>(
    type: K,
    listener: (event: ServiceWorkerGlobalScopeEventMap[K]) => void,
  ): void;
}
