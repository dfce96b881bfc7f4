// The public API, and nothing else.

export class Refusal extends Error {
  constructor(detail, errors = [], status = 0) {
    super(detail);
    Object.assign(this, { status, errors: errors.length ? errors : [{ pointer: "", message: detail }] });
  }
}

export const setKey = (key) => sessionStorage.setItem("key", key);
export const setPath = (id) => `netting-sets/${encodeURIComponent(id)}`;

async function send(method, path, { body, headers = {}, signal } = {}) {
  const key = sessionStorage.getItem("key");
  const isJson = body !== undefined && !(body instanceof Blob);
  headers = {
    ...headers,
    ...(key && { Authorization: `Bearer ${key}` }),
    ...(isJson && { "Content-Type": "application/json" }),
  };
  const answer = await fetch(`v1/${path}`, { method, headers, signal, body: isJson ? JSON.stringify(body) : body });
  if (answer.ok) {
    return answer;
  }
  if (answer.status === 401) {
    dispatchEvent(new Event("keyneeded"));
  }
  const problem = await answer.json().catch(() => ({ detail: `the service answered ${answer.status}` }));
  throw new Refusal(problem.detail, problem.errors, answer.status);
}

export const call = async (method, path, options) => (await send(method, path, options)).json();

export async function list(collection, signal) {
  const items = [];
  for (let cursor = ""; cursor !== null; ) {
    const query = `limit=1000${cursor && `&cursor=${encodeURIComponent(cursor)}`}`;
    const page = await call("GET", `${collection}?${query}`, { signal });
    items.push(...page.items);
    cursor = page.next_cursor;
  }
  return items;
}

/** Return the job once it has succeeded. */
export async function runJob(kind, body, signal, onProgress) {
  const headers = { Prefer: "wait=0.5" };
  let job = await call("POST", `jobs/${kind}`, { body, headers, signal });
  while (job.status === "queued" || job.status === "running") {
    onProgress(job);
    job = await call("GET", `jobs/${job.id}`, { headers, signal });
  }
  if (job.status !== "succeeded") {
    throw new Refusal(job.error?.detail ?? "The job was cancelled.", job.error?.errors);
  }
  return job;
}

export async function download(job, format) {
  const href = URL.createObjectURL(await (await send("GET", `jobs/${job.id}/export?format=${format}`)).blob());
  Object.assign(document.createElement("a"), { href, download: `${job.kind}-${job.id.slice(0, 8)}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
