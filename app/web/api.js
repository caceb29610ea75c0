// Talks to the service. Paths are relative, so that a proxy may serve it under a prefix.

const KEY_NAME = "heliodrift-key";

export const key = {
  get: () => sessionStorage.getItem(KEY_NAME) ?? localStorage.getItem(KEY_NAME),
  set(secret, remember = false) {
    (remember ? localStorage : sessionStorage).setItem(KEY_NAME, secret);
  },
  forget() {
    sessionStorage.removeItem(KEY_NAME);
    localStorage.removeItem(KEY_NAME);
  },
};

export class ApiError extends Error {
  /** `status` is 0 if no reply came. */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const plantPath = (id) => `plants/${encodeURIComponent(id)}`;

export const get = async (path, query) => (await request("GET", path, query)).json();

/** `body` is a file, or an object to send as JSON. */
export async function send(method, path, body, query) {
  const content = body instanceof Blob ? body : JSON.stringify(body);
  return (await request(method, path, query, content)).json();
}

/** Yields the items of a list, a page at a time. */
export async function* pages(path, query) {
  let cursor = null;
  do {
    const page = await get(path, { ...query, cursor });
    yield page.items;
    cursor = page.next_cursor;
  } while (cursor !== null);
}

/** Saves a reply as a file. A plain link could not carry the key. */
export async function download(path, query, filename) {
  const href = URL.createObjectURL(await (await request("GET", path, query)).blob());
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  URL.revokeObjectURL(href);
}

/** An array repeats its parameter, and an empty value is left out. */
export function queryString(query = {}) {
  const pairs = Object.entries(query)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value ?? ""]))
    .filter(([, value]) => value !== "");
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

async function request(method, path, query, body) {
  const headers = { Authorization: `Bearer ${key.get()}` };
  const reply = await fetch(`v1/${path}${queryString(query)}`, { method, headers, body }).catch(
    () => {
      throw new ApiError(
        0,
        "The service does not answer. Check that it is running, then try again.",
      );
    },
  );
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  const detail = problem.detail ?? `The reply has status ${reply.status}. Try again in a moment.`;
  if (reply.status === 401) dispatchEvent(new CustomEvent("keyrefused", { detail }));
  throw new ApiError(reply.status, detail);
}
