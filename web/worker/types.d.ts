/** A line of the feed, or a record of the worker's own. Control records have only some of these fields. */
interface DbRecord {
  path: string;
  category: string;
  commit: string;
  status: "published" | "deleted";
  hash: string;
  size: number;
  page?: { title?: unknown };
  name: string;
  cache?: "eager" | "lazy" | "none";
  /** Only where it differs from the default, which is that `pages` alone is searchable. */
  searchable?: boolean;
  /** On a `$category` record, added by the worker: anonymous callers may see this fileset. */
  open?: boolean;
}

/** Records by path. */
type Records = Map<string, DbRecord>;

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
