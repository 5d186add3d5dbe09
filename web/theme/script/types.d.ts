/** An item of `toc.json`. */
interface TocItem {
  toc_title?: string;
  href?: string;
  /** The versions that show it; null for all. */
  monikers?: string[] | null;
  /** The versions in which it is a link. */
  page_monikers?: string[];
  children?: TocItem[];
}

/** An item as this reader has it: of their version, with its link worked out. */
interface Entry {
  title: string;
  url: URL | null;
  parents: Entry[];
  children: Entry[];
}

/** The table of contents. */
interface Contents {
  /** The entries that have no parent. */
  top: Entry[];
  /** All of them, in reading order. */
  entries: Entry[];
  current?: Entry;
}

/** A hit as `search.api` gives it. */
interface ApiHit {
  path: string;
  title?: string;
  excerpt?: string;
  section?: string;
  anchor?: string;
  words?: string[];
  corrected?: boolean;
}

/** A hit as the dialog shows it. */
interface Hit {
  title: string;
  /** Empty if the hit is the page as a whole. */
  section: string;
  excerpt: string;
  /** What to mark in the three texts. */
  words: string[];
  /** It was found only by forgiving a typo. */
  corrected: boolean;
  url: URL;
}

/** What the theme uses of the page API. */
interface Locomote extends EventTarget {
  ready: Promise<boolean>;
  refresh(): Promise<Summary>;
  setView(view: string | null): Promise<unknown>;
  session(): Promise<Identity | null>;
  signOut(): Promise<void>;
  status(): Promise<Status>;
  search(words: string, options: object): Promise<ApiHit[]>;
}

interface Window {
  locomote?: Locomote;
}
