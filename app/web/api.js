// The public API, and nothing else.

/** The status of a write whose If-Match names a version that is no longer the latest. */
export const PRECONDITION_FAILED = 412;
const ITEMS_PER_PAGE = 1000;
const DOWNLOAD_LINK_MILLISECONDS = 60_000;

/** The service's answer to a bad request, or a job's failure. Each of `errors` is `{pointer, message}`. */
export class Refusal extends Error {
  constructor(detail, errors = [], status = 0) {
    super(detail);
    this.status = status;
    this.errors = errors.length ? errors : [{ pointer: "", message: detail }];
  }
}

export const setKey = (key) => sessionStorage.setItem("key", key);
export const hasKey = () => Boolean(sessionStorage.getItem("key"));
export const nettingSetPath = (id) => `netting-sets/${encodeURIComponent(id)}`;

/** Return the response if it is a success. A body goes as JSON, unless it is a file. */
async function send(method, path, { body, headers: extraHeaders, signal } = {}) {
  const headers = { ...extraHeaders };
  const key = sessionStorage.getItem("key");
  if (key) {
    headers.Authorization = `Bearer ${key}`;
  }
  const isJson = body !== undefined && !(body instanceof Blob);
  if (isJson) {
    headers["Content-Type"] = "application/json";
  }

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

/** Return the answer's JSON. The options are `body`, `headers` and `signal`. */
export async function call(method, path, options) {
  const answer = await send(method, path, options);
  return answer.json();
}

/** Return the items of all a collection's pages. */
export async function list(collection, signal) {
  const items = [];
  let cursor = "";
  while (cursor !== null) {
    const cursorOption = cursor ? `&cursor=${encodeURIComponent(cursor)}` : "";
    const page = await call("GET", `${collection}?limit=${ITEMS_PER_PAGE}${cursorOption}`, { signal });
    items.push(...page.items);
    cursor = page.next_cursor;
  }
  return items;
}

/** Return the job once it has succeeded. Until then, `onProgress` is given it twice a second. */
export async function runJob({ kind, body, signal, onProgress }) {
  const headers = { Prefer: "wait=0.5" }; // seconds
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

/** Save a job's export as a file. A plain link to it could not carry the key. */
export async function download(job, format) {
  const answer = await send("GET", `jobs/${job.id}/export?format=${format}`);
  const address = URL.createObjectURL(await answer.blob());
  const link = document.createElement("a");
  link.href = address;
  link.download = `${job.kind}-${job.id.slice(0, 8)}.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(address), DOWNLOAD_LINK_MILLISECONDS);
}
