// Signing in and out. Only a token is stored, and it never leaves the worker but for the origin.

const TOKEN_SECONDS = 43200;

/** Aborted when the reader signs in or out, or chooses a version: all that is in flight was asked for another view. */
let sameReader = new AbortController();

function signInExpired() {
  return new Failure("expired", "the sign-in has expired");
}

/**
 * @param {Session | undefined} session
 * @returns {Identity | null}
 */
function identityOf(session) {
  if (!session) return null;
  const { user, groups, expires, expired } = session;
  return { user, groups, expires, expired };
}

/** @param {Session} [session] */
async function saveSession(session) {
  await (session ? writeRecords([{ ...session, path: SESSION }]) : writeRecords([], [SESSION]));
  tell("session", identityOf(session));
}

/**
 * @param {SignIn} credentials
 * @returns {Promise<Session>}
 */
async function authenticate({ user, password, token, seconds = TOKEN_SECONDS }) {
  const basic = String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`));
  const response = await askOrigin(`${ORIGIN}authenticate.api`, undefined, {
    method: "POST",
    headers: { Authorization: token ? `Bearer ${token}` : `Basic ${btoa(basic)}` },
    body: new URLSearchParams(token ? {} : { token: String(seconds) }),
  });
  const answer = await response.json();
  if (!answer.authenticated || !(token || answer.token)) throw new Failure("denied", "the origin gave no token");
  const expires = answer.expires ?? expiryOf(token ?? "");
  return { user: answer.user, groups: answer.groups, token: token || answer.token, expires, expired: false };
}

/**
 * A token that does not say is good until the origin refuses it.
 * @param {string} token
 */
function expiryOf(token) {
  try {
    return JSON.parse(atob(token.split(".")[1].replace(/-/g, "+").replace(/_/g, "/"))).exp ?? Infinity;
  } catch {
    return Infinity;
  }
}

/**
 * Changes take effect in the order of their calls, so that a slow sign-in cannot undo a later sign-out.
 * @template T
 * @param {() => Promise<T>} change
 */
function inTurn(change) {
  return navigator.locks.request(`${NAME} session`, change);
}

/**
 * Makes a change without waiting for downloads that it may leave useless. Their refresh begins anew afterwards.
 * @param {() => Promise<void>} change
 */
function interrupt(change) {
  sameReader.abort();
  return exclusively(() => change().finally(() => (sameReader = new AbortController())));
}

/** @param {() => Promise<Session | undefined>} obtain */
function changeReader(obtain) {
  return inTurn(async () => {
    const session = await obtain();
    await interrupt(async () => {
      const previous = await readSession();
      if (previous && previous.user !== session?.user) await removeRestricted();
      await saveSession(session);
    });
    return identityOf(session);
  });
}

/** @param {SignIn} credentials */
async function signIn(credentials) {
  const identity = await changeReader(() => authenticate(credentials));
  // The sign-in holds even if its files cannot be fetched now.
  await refresh().catch((error) => tell("error", plainError(error)));
  return identity;
}

async function signOut() {
  await changeReader(async () => undefined);
}
