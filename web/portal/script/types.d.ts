// The answers of the management API, as docs/openapi.json describes them.

interface Problem {
  message: string;
  place?: string | null;
  hint?: string | null;
}

interface Settings {
  source: string;
  branch: string | null;
  ref: string | null;
  root: string | null;
  domains: string[];
  preview_domain: string | null;
  poll_interval: number | null;
  centers: string[];
  docs?: boolean;
  /** The keys that hold a secret, which is never shown. */
  secrets: string[];
}

interface Fileset {
  category: string;
  cache: "eager" | "lazy" | "none";
  restricted: boolean;
  files: number;
  bytes: number;
}

/** The commit that a branch serves. */
interface Published {
  /** The one in the feed. For docs it is a build's, which no writer knows. */
  commit: string;
  /** The writer's own. */
  source_commit: string;
  subject: string;
  committer: string;
  date: string;
  filesets: Fileset[];
}

/** A line of a build's report. */
interface Finding {
  level: "error" | "warning";
  code: string;
  file: string | null;
  line: number | null;
  message: string;
}

interface Build {
  pages: number;
  built: number;
  reused: number;
  warnings: number;
  errors: number;
  report: Finding[];
}

type Role = "live" | "public" | "preview" | "unpublished";

interface Branch {
  name: string;
  role: Role;
  url: string | null;
  /** The commit that was last tried. */
  tip: string | null;
  /** `tip` should be served, and could not be published. */
  behind: boolean;
  published: Published | null;
  problem: Problem | null;
  warnings: Problem[];
  build: Build | null;
}

/** A time in which a site holds its news back for sources that are pending. */
interface Wait {
  seconds: number;
  sources: string[];
}

interface EndedWait extends Wait {
  ended: "settled" | "window" | "cap" | "access";
}

/** Something that feeds sites, and can have them wait for it. */
interface Source {
  name: string;
  kind: "site" | "dependency" | "job";
  /** None stands for all. */
  sites: string[];
  pending: boolean;
}

interface Site {
  name: string;
  source: string;
  managed_by: "command" | "config" | "home" | "api";
  url: string;
  takes_webhooks: boolean;
  state: "starting" | "empty" | "live" | "stale" | "failed";
  problem: Problem | null;
  branches: Branch[];
  waiting: Wait | null;
  last_wait: EndedWait | null;
  counts: { waits: number; waiting_seconds: number };
}

/** One try at publishing a commit. */
interface HistoryEntry {
  time: string;
  branch: string;
  role: Role;
  commit: string;
  subject: string;
  seconds: number;
  published: boolean;
  problem: Problem | null;
  warnings: string[];
}

/** A part of an element. Empty ones are left out, so `condition && part` may be passed. */
type Child = Node | string | false | null | undefined;
