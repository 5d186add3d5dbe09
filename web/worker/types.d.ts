/** A line of the feed, as the file db stores it. Control records have only some of the fields. */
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
  /** On a `$commit` record. */
  info?: { date: string };
  /** In an update, in place of `data`, which is then the file's content. It is never stored. */
  dataFrom?: "file";
}

/** Records by path. */
type Records = Map<string, DbRecord>;

/** A version of built docs. */
interface Moniker {
  moniker: string;
  product: string;
}

/** What an address leads to. A redirect goes before the file. */
interface Found {
  file?: DbRecord;
  /** The version to serve a page as, empty for none. Absent if the file is served as it is. */
  view?: string;
  redirect?: Response;
  /** The status to serve the file with, if that is not 200. */
  status?: number;
  /** The server has records that we lack, and may answer otherwise. */
  isGuess?: boolean;
}

/** A state of the origin: a commit, as the view with this fingerprint shows it. */
interface Position {
  commit: string;
  fingerprint: string;
}

/** An answer of `updates.api`. */
interface Feed extends Position {
  /** It lists every file, and not only the changes. */
  full: boolean;
  records: DbRecord[];
  /** The origin saw no credentials, so anybody may see these files. */
  isAnonymous: boolean;
  /** The session cookie that the origin accepted, if any. */
  cookieId?: string;
  /** The path under which the server moves links; empty for none. Older servers do not say. */
  linkBase?: string;
  /** The site has turned the moving of links off. */
  leavesLinks: boolean;
  /** The origin can send a file as a patch. */
  offersPatches: boolean;
  /** The patches that came with the records. */
  patches?: PatchPage;
  headers: Headers;
}

/** What a request for the feed asks for. docs/protocol.md describes the parameters. */
interface FeedQuery {
  since?: Position;
  view: string;
  seen?: string;
  wait?: number;
  /** Whose bytes are wanted: those of the eager filesets, or of the ones that are named. */
  patch?: "eager" | string[];
  after?: string;
  /** Leave out the nonce, so that a cache can give one answer to many readers. */
  mayBeShared?: boolean;
}

/** How to make one changed file. */
interface PatchEntry {
  /** The path of the file to copy from, as it was before the update; empty for none. */
  base: string;
  /** Absent if the patch has a request of its own. */
  patch?: Uint8Array;
}

/** The patches in one answer. */
interface PatchPage {
  /** By path. */
  entries: Map<string, PatchEntry>;
  /** If there are more pages: the last path that this one covers. */
  moreAfter?: string;
}

/** A held file that a patch copies from, and the state of the origin in which it had that path. */
interface PatchBase {
  file: DbRecord;
  content: Content;
  since: Position;
}

/** A feed that was fetched before the refresh that applies it began. */
interface EarlyFeed {
  since: Position;
  feed: Feed;
  signal: AbortSignal;
}

interface Session extends Identity {
  /** Empty once the server has refused it, and for a session that is in a cookie. */
  token: string;
  /** Tells the server's cookie from its renewals and from others, if the session is in one. */
  cookieId?: string;
}

/** On whose behalf a request is made. */
interface Caller {
  session?: Session;
  /** Aborts when the reader signs in or out, or chooses another version. */
  signal?: AbortSignal;
}

/** One refresh, over all its attempts. */
interface Run extends Caller {
  signal: AbortSignal;
  /** A page asked for it: look at every file, even if the feed has nothing new. */
  thorough: boolean;
  early?: EarlyFeed;
  downloaded: number;
  bytes: number;
}

/** How much is fetched ahead of time. */
interface Allowance {
  /** In bytes. */
  budget: number;
  /** Lazy files too. */
  everything: boolean;
}

/** Files that something between the browser and the origin changes or refuses. */
interface Rejections {
  /** Their cache keys. The one that was tried longest ago is first. */
  keys: string[];
  problem: Problem;
  /** The present pause between tries, in milliseconds. */
  pause: number;
  retryAt: number;
}

/** A replaced file that is still served. */
interface KeptAsset {
  /** The record that it last had. */
  file: DbRecord;
  /** In milliseconds since 1970. */
  until: number;
}

/** The worker's own entries in the file db. */
interface Settings {
  budget: number;
  everything: boolean;
  /** The one version of the docs that is held; empty for all. */
  view: string;
  /** As in `Feed`. */
  linkBase: string;
  leavesLinks: boolean;
  keptAssets: KeptAsset[];
  /** Since when something other than the feed has answered at its address. */
  noFeedSince: number;
  rejections: Rejections;
  /** Every eager file is held, so patches for all of them are of use. */
  holdsAllEager: boolean;
  /** The browser has refused to store a file. */
  storageIsFull: boolean;
  /** The headers that proxies added to the last feed. */
  feedHeaders: string;
  /** The held files whose keys sort after this one may have outdated headers. */
  headersOutdatedAfter: string;
}

type Scalar = string | number;

interface WorkerNavigator {
  connection?: { saveData?: boolean };
}

// TypeScript types `self` for workers in general.
interface WorkerGlobalScope {
  clients: Clients;
  registration: ServiceWorkerRegistration;
  skipWaiting(): Promise<void>;
  addEventListener<K extends keyof ServiceWorkerGlobalScopeEventMap>(
    type: K,
    listener: (event: ServiceWorkerGlobalScopeEventMap[K]) => void,
  ): void;
}

/** A file's bytes, with the headers that they came with. */
interface Content {
  bytes: Uint8Array<ArrayBuffer>;
  headers: Headers;
}

/** A heading of a page, and what stands below it. */
interface Section {
  /** Empty if the heading has none. */
  anchor: string;
  heading: string;
  /** It includes the heading. */
  text: string;
}
