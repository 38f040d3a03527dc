// Calls to the public API. The browser adds the key that it asked for when the page was opened.

/** Where the service is, with any prefix that a proxy adds. */
export const ROOT = new URL("..", import.meta.url).pathname.slice(0, -1);

export class Refusal extends Error {
  constructor(detail, { status = 0, errors = [{ pointer: "", detail }] } = {}) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

export async function call(method, path, body) {
  const options = { method, headers: { Accept: "application/json" }, body };
  if (body && !(body instanceof File)) {
    options.headers["Content-Type"] = "application/json";
    options.body = JSON.stringify(body);
  }
  // Not relative to the page, whose address may hold a password, which fetch refuses.
  const reply = await fetch(location.origin + ROOT + path, options).catch(() => {
    throw new Refusal("The service cannot be reached. Check that it is running, and try again.");
  });
  if (reply.status === 401) throw new Refusal("The key was refused. Reload the page to enter one.");
  if (reply.status === 204) return null;
  const content = await reply.json().catch(() => null);
  if (reply.ok && content) return content;
  throw new Refusal(content?.detail ?? `The service answered ${reply.status}.`, content ?? {});
}

export function pathOf(kind) {
  return `/v1/${kind.replace("_", "-")}s`;
}

export function isActive(run) {
  return run.status === "queued" || run.status === "running";
}
