// The public API, and nothing else.

/** The status of a write whose If-Match names a version that is no longer the latest. */
export const PRECONDITION_FAILED = 412;
export const NOT_FOUND = 404;
const ITEMS_PER_PAGE = 1000;
const DOWNLOAD_LINK_MILLISECONDS = 60_000;
const SHORT_WAIT = { Prefer: "wait=0.5" }; // seconds
const FILE_NAME = /filename="?([^";]+)/;

/**
 * The service's answer to a bad request, or a job's failure.
 *
 * Each of `errors` is `{pointer, message}`. `missingFixings` has dates by index, if any are missing.
 */
export class Refusal extends Error {
  constructor(detail, errors = [], status = 0) {
    super(detail);
    this.status = status;
    this.errors = errors.length ? errors : [{ pointer: "", message: detail }];
  }
}

function refusalOf(problem, status) {
  const refusal = new Refusal(problem.detail, problem.errors, status);
  refusal.missingFixings = problem.missing_fixings;
  return refusal;
}

export const setKey = (key) => sessionStorage.setItem("key", key);
export const hasKey = () => Boolean(sessionStorage.getItem("key"));
export const documentPath = (collection, id) => `${collection}/${encodeURIComponent(id)}`;
export const nettingSetPath = (id) => documentPath("netting-sets", id);
export const isUnderWay = (job) => job.status === "queued" || job.status === "running";

/** The headers of a write that must follow this version. With no version, the document must be new. */
export const onlyAfter = (version) => (version ? { "If-Match": `"${version}"` } : { "If-None-Match": "*" });

/** Return a query string of the options that have a value. */
export function query(options) {
  return new URLSearchParams(Object.entries(options).filter(([, value]) => value));
}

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
  throw refusalOf(problem, answer.status);
}

/** Return the answer's JSON. The options are `body`, `headers` and `signal`. */
export async function call(method, path, options) {
  const answer = await send(method, path, options);
  return answer.json();
}

/** Return a stored document, at the version that a listing gave. */
export function readVersion(collection, { id, version }, signal) {
  return call("GET", `${documentPath(collection, id)}?${query({ version })}`, { signal });
}

/** Return the items of all a collection's pages. */
export async function list(collection, signal, filters = {}) {
  const items = [];
  let cursor = "";
  while (cursor !== null) {
    const page = await call("GET", `${collection}?${query({ limit: ITEMS_PER_PAGE, cursor, ...filters })}`, { signal });
    items.push(...page.items);
    cursor = page.next_cursor;
  }
  return items;
}

/** Return a job once it has ended, however it did. Until then, `onProgress` is given it twice a second. */
export async function followJob(submitted, { signal, onProgress }) {
  let job = submitted;
  while (isUnderWay(job)) {
    onProgress(job);
    job = await call("GET", `jobs/${job.id}`, { headers: SHORT_WAIT, signal });
  }
  return job;
}

/** Return why a job ended with no result. */
export function failureOf(job) {
  return refusalOf(job.error ?? { detail: "The job was cancelled." });
}

/** Return the job once it has succeeded. `onProgress` is as for `followJob`. */
export async function runJob({ kind, body, signal, onProgress }) {
  const submitted = await call("POST", `jobs/${kind}`, { body, headers: SHORT_WAIT, signal });
  const job = await followJob(submitted, { signal, onProgress });
  if (job.status !== "succeeded") {
    throw failureOf(job);
  }
  return job;
}

export const saveJob = (job, format) => download(`jobs/${job.id}`, job.kind, format);

export const saveQuote = (id, format) => download(`quotes/${id}`, "quote", format);

/** Save an export as a file, under the service's name for it. A plain link to it could not carry the key. */
async function download(path, usualName, format) {
  const answer = await send("GET", `${path}/export?format=${format}`);
  const givenName = answer.headers.get("Content-Disposition")?.match(FILE_NAME)?.[1];
  const address = URL.createObjectURL(await answer.blob());
  const link = document.createElement("a");
  link.href = address;
  link.download = givenName ?? `${usualName}.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(address), DOWNLOAD_LINK_MILLISECONDS);
}
