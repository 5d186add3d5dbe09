// The page script: registers the worker, keeps it watching for news, and is `window.locomote`. docs/browser.md has
// the API. It is one function, so that it adds no other name to the page.
(() => {
  "use strict";

  const script = document.currentScript;
  if (!(script instanceof HTMLScriptElement) || Reflect.get(window, "locomote") instanceof EventTarget) return;

  // The browser stops a worker without a word to its pages; repeating a call is how they find out.
  const REPEAT_CALL = 2000;
  const LEAST_PAUSE = 1000;
  const MOST_PAUSE_OFFLINE = 30_000;
  const MOST_PAUSE = 300_000;

  const origin = new URL(".", script.src);
  const locomote = new EventTarget();

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  const emit = (type, detail) => locomote.dispatchEvent(new CustomEvent(type, { detail }));

  /**
   * @param {string} code
   * @param {string} message
   */
  const failure = (code, message) => Object.assign(new Error(message), { code });

  /** Our own registration: `serviceWorker.ready` may be that of an origin further up the path. */
  async function register() {
    const workers = navigator.serviceWorker;
    if (!workers) throw failure("unsupported", "a service worker needs HTTPS");
    const url = new URL("locomote-sw.js", origin).href;
    const known = await workers.getRegistration(origin);
    // Registering would queue behind an update check, which a poor network can hold up for long.
    if (known?.active?.scriptURL === url) return known;
    const made = await workers.register(url).catch((error) => {
      throw failure("unsupported", error.message);
    });
    const worker = made.installing ?? made.waiting ?? made.active;
    while (worker && worker.state !== "activated" && worker.state !== "redundant") {
      await new Promise((resolve) => worker.addEventListener("statechange", resolve, { once: true }));
    }
    return made;
  }

  const registered = register();

  /**
   * @param {string} method
   * @param {unknown} [argument]
   * @returns {Promise<any>}
   */
  async function send(method, argument) {
    const registration = await registered;
    const message = { id: crypto.randomUUID(), method, argument };
    let timer;
    /** @type {Reply} */
    const { value, error } = await new Promise((resolve) => {
      const post = () => {
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = (event) => resolve(event.data);
        if (registration.active) registration.active.postMessage(message, [port2]);
        else resolve({ error: { code: "unsupported", message: "the service worker is not installed" } });
      };
      post();
      timer = setInterval(post, REPEAT_CALL);
    });
    clearInterval(timer);
    if (error) throw failure(error.code, error.message);
    return value;
  }

  /** @type {number | undefined} */
  let expiryTimer;
  /** @type {number | undefined} */
  let toldExpiry;

  /**
   * The page is told by its own clock too, since offline there is no server to refuse the token.
   * @param {Identity | null} session
   */
  function followExpiry(session) {
    clearTimeout(expiryTimer);
    if (!session) return;
    const left = session.expires * 1000 - Date.now();
    if (!session.expired && left > 0) {
      toldExpiry = undefined;
      expiryTimer = setTimeout(followExpiry, Math.min(left, MOST_PAUSE), session);
    } else if (toldExpiry !== session.expires) {
      toldExpiry = session.expires;
      emit("expired", session);
    }
  }

  let currentAt = performance.timeOrigin;

  /** @param {Update | undefined} update */
  function passOn(update) {
    if (!update || update.time <= currentAt) return;
    currentAt = update.time;
    emit("update", update);
  }

  /** Ends the pause between two rounds of watching. */
  let wake = () => {};

  new BroadcastChannel(`locomote:${origin.pathname}`).onmessage = ({ data: { type, detail } }) => {
    if (type === "update") return passOn(detail);
    emit(type, detail);
    if (type === "session") {
      followExpiry(detail);
      wake();
    }
  };
  addEventListener("online", () => wake());
  document.addEventListener("visibilitychange", () => wake());

  /** Only while the page can be seen: a forgotten tab should cost neither a connection nor battery. */
  async function watch() {
    for (let pause = LEAST_PAUSE, isFirst = true; ; isFirst = false) {
      try {
        if (isFirst || !document.hidden) await send("watch");
        pause = document.hidden ? MOST_PAUSE : LEAST_PAUSE;
      } catch (error) {
        const { code, message } = Object(error);
        emit("error", { code, message });
        if (code === "unsupported") return;
        pause = Math.min(pause * 2, code === "offline" ? MOST_PAUSE_OFFLINE : MOST_PAUSE);
      }
      await new Promise((resolve) => {
        wake = () => resolve(undefined);
        // Spread out, so that the readers of a restarted server do not all come back at once.
        setTimeout(wake, pause * (1 + Math.random() / 2));
      });
    }
  }

  async function start() {
    const megabytes = parseFloat(script?.dataset.budget ?? "");
    const budget = megabytes >= 0 ? megabytes * 1e6 : undefined;
    const { session, update } = await send("hello", { budget, view: script?.dataset.view });
    // Scripts further down the page have yet to add their listeners.
    const catchUp = () => {
      followExpiry(session);
      passOn(update);
    };
    if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", catchUp);
    else catchUp();
  }

  const started = start();
  const ready = started.then(
    () => true,
    () => false,
  );
  ready.then(async (works) => {
    if (works && script.dataset.watch !== "false") return watch();
    await call("refresh").catch(({ code, message }) => emit("error", { code, message }));
  });

  /**
   * @param {string} method
   * @param {unknown} [argument]
   */
  async function call(method, argument) {
    await started;
    return send(method, argument);
  }

  /**
   * Once the page is ready, the worker sees this request. Where there can be no worker, the server answers.
   * @param {string} route
   * @param {string | URLSearchParams | Record<string, unknown>} params
   */
  async function ask(route, params) {
    const pairs =
      typeof params === "string" || params instanceof URLSearchParams
        ? params
        : Object.entries(params).flatMap(([name, value]) => [value ?? []].flat().map((one) => [name, String(one)]));
    await ready;
    const response = await fetch(`${origin}${route}.api?${new URLSearchParams(pairs)}`).catch(() => {
      throw failure("offline", `${origin} cannot be reached`);
    });
    const answer = await response.json();
    if (!response.ok) throw failure(answer.error, answer.message);
    return answer;
  }

  Object.assign(locomote, {
    origin: origin.href,
    ready,
    refresh: () => call("refresh"),
    status: () => call("status"),
    downloadAll: (everything = true) => call("downloadAll", Boolean(everything)),
    /** @param {string | null} name */
    setView: (name) => call("setView", name),
    signOut: () => call("signOut"),
    /** @param {SignIn} credentials */
    signIn: ({ user, password, seconds, token }) => call("signIn", { user, password, seconds, token }),
    query: (params = {}) => ask("query", params),
    /** @param {string} words */
    search: (words, options = {}) => ask("search", { ...options, s: words }),
  });
  Object.assign(window, { locomote });
})();
