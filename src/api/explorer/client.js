// Asks the resolver, and shows how to ask the same with curl.

/** @typedef {{code: string, path: string, message: string}} Detail */
/** @typedef {{code: number, message: string, trace_id?: string, details?: Detail[]}} Envelope */

/** A gateway may serve the page under a path of its own. */
const BASE_URL = location.origin + location.pathname.replace(/\/?$/, "/");
/** The node's methods give no envelope, so their codes stand for these statuses. */
const STATUS_OF_CODE = new Map([
  [-32602, 400],
  [-32005, 413],
  [-32002, 503],
]);

/** Past the resolver's own limit, so that a lost connection cannot stop the first page's polling. */
const TIMEOUT_SECONDS = 30;

/** An error of the resolver's, with what it said. Its `status` is 0 if it said nothing. */
class Refusal extends Error {
  /** @param {Envelope} envelope */
  constructor(envelope) {
    super(envelope.message);
    this.status = envelope.code;
    this.details = envelope.details ?? [];
    this.traceId = envelope.trace_id;
  }
}

/**
 * @param {unknown} error
 * @param {...number} statuses
 * @returns {error is Refusal}
 */
function isRefusal(error, ...statuses) {
  return error instanceof Refusal && statuses.includes(error.status);
}

/**
 * @param {string} path
 * @param {string} [body] Makes it a POST.
 * @returns {Promise<{response: Response, text: string, json: any}>}
 */
async function exchange(path, body) {
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: body ?? null };
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
  const response = await fetch(BASE_URL + path, { signal, ...(body === undefined ? {} : post) }).catch(() => {
    throw signal.aborted
      ? silence(TIMEOUT_SECONDS)
      : new Refusal({ code: 0, message: "The request did not reach it." });
  });
  noteSource(response.headers);
  try {
    const text = await response.text();
    return { response, text, json: parseKeepingNumbers(text) };
  } catch {
    throw foreignAnswer(response);
  }
}

/** @param {number} seconds */
function silence(seconds) {
  return new Refusal({ code: 0, message: `It gave no answer within ${seconds} seconds.` });
}

/** @param {Response} response A gateway's, whose status says nothing of what was asked for. */
function foreignAnswer(response) {
  return new Refusal({ code: 0, message: `Something on the way answered with HTTP ${response.status}.` });
}

/**
 * A route outside JSON-RPC.
 * @param {string} path
 * @param {string} [body]
 */
async function route(path, body) {
  return accepted(await exchange(path, body)).json;
}

/** @param {Awaited<ReturnType<typeof exchange>>} answer */
function accepted(answer) {
  const { response, json } = answer;
  if (response.ok) return answer;
  throw json?.error?.trace_id ? new Refusal(json.error) : foreignAnswer(response);
}

/**
 * @param {string} method
 * @param {object} params
 */
function rpcBody(method, params) {
  return JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
}

/**
 * @param {string} method
 * @param {object} params
 * @returns {Promise<any>} The `result`.
 */
async function call(method, params) {
  const { result, error } = await route("", rpcBody(method, params));
  if (!error) return result;
  throw rpcRefusal(error);
}

/**
 * One batch. Each call fails by itself, and all fail if the request does.
 * @param {[method: string, params: object][]} calls
 * @returns {Promise<any[]>} For each call, its `result` or a `Refusal`.
 */
async function callAll(calls) {
  if (calls.length === 0) return [];
  const batch = calls.map(([method, params], id) => ({ jsonrpc: "2.0", id, method, params }));
  const replies = await route("", JSON.stringify(batch)).catch((refusal) => refusal);
  if (!Array.isArray(replies)) {
    return calls.map(() => (replies instanceof Refusal ? replies : rpcRefusal(replies?.error)));
  }
  return batch.map(({ id }) => {
    const reply = replies.find((each) => each.id === id);
    return reply?.result ?? rpcRefusal(reply?.error);
  });
}

/** @param {{code: number, message: string, data?: Envelope}} error */
function rpcRefusal({ code, message, data } = { code: 0, message: "The call got no answer." }) {
  return new Refusal(data ?? { code: STATUS_OF_CODE.get(code) ?? 500, message });
}

/** @param {Headers} headers */
function noteSource(headers) {
  const [banner, age] = [pagePart("source"), headers.get("x-answer-age")];
  if (headers.has("x-answer-stale")) {
    const since = age ? ` Its newest block was made ${ago(Number(age))}.` : "";
    patchChildren(banner, element("p", `The index is not current, so this may be out of date.${since}`));
  } else if (headers.get("x-answer-source") === "node") {
    banner.textContent ||= "The index is not current, so a node gave this answer.";
  }
}

/**
 * @param {string} path
 * @param {string} [body]
 */
function curlCard(path, body) {
  /** @param {string} text */
  const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const command = `curl -s ${quote(BASE_URL + path)}`;
  const start = body === undefined ? command : `${command} -H 'content-type: application/json' -d `;
  const data = body === undefined ? "" : quote(body);
  const made = textCard("The same with curl", start + data, element("span", start, colouredJson(data)));
  made.classList.add("curl");
  return made;
}
