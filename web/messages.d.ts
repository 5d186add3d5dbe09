// What passes between a page and its worker.

/** A sign-in as pages see it: without the token. */
interface Identity {
  user: string;
  groups: string[];
  /** Seconds since 1970. */
  expires: number;
  /** The server has refused the token. */
  expired: boolean;
}

interface SignIn {
  user?: string;
  password?: string;
  seconds?: number;
  token?: string;
}

interface Update {
  changed: string[];
  deleted: string[];
  viewChanged: boolean;
  /** Milliseconds since 1970. */
  time: number;
}

interface Summary {
  commit: string;
  full: boolean;
  added: number;
  changed: number;
  deleted: number;
  downloaded: number;
  bytes: number;
}

interface Call {
  id: string;
  method: string;
  argument: any;
}

interface Reply {
  value?: any;
  error?: { code: string; message: string };
}
