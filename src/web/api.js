// Calls the service's API. URLs are relative, so the page works under a proxy's prefix too.

const PROGRESS_MILLISECONDS = 400;

export class ApiError extends Error {
  /** @param {number} status @param {string} cause */
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

/** @param {string} path @param {RequestInit} options */
export async function request(path, options = {}) {
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new ApiError(0, 'The logger cannot be reached.');
  });
  if (response.ok) return response;
  if (response.status === 401 && path !== 'session') dispatchEvent(new Event('signedout'));
  const body = await response.json().catch(() => ({}));
  throw new ApiError(response.status, body.error || `The answer was HTTP ${response.status}.`);
}

/** @param {string} path @param {RequestInit} options */
export async function json(path, options = {}) {
  return (await request(path, options)).json();
}

/** @param {string} logId */
export function eventPath(logId) {
  return `events/${encodeURIComponent(logId)}`;
}

/**
 * Reads a timeline. If the stream breaks, returns what had arrived, with `error` set.
 * @param {URLSearchParams} terms @param {AbortSignal} signal
 * @param {(count: number) => void} onProgress
 */
export async function timeline(terms, signal, onProgress) {
  const response = await request(`timeline?${terms}`, {signal});
  const reader = /** @type {ReadableStream<Uint8Array>} */ (response.body).getReader();
  const decoder = new TextDecoder();
  /** @type {Timeline} */
  const result = {id: '', hasExpired: false, events: [], lines: [], error: 'the connection broke'};
  let rest = '';
  let reportedAt = performance.now();
  for (;;) {
    const {value} = await reader.read().catch(() => ({value: undefined}));
    if (!value) return result;
    const rows = decoder.decode(value, {stream: true}).split('\n');
    rows[0] = rest + rows[0];
    rest = rows.pop() || '';
    for (const row of rows) {
      const item = JSON.parse(row);
      if (item.event) result.events.push(item.event);
      else if (item.line) result.lines.push(item.line);
      else Object.assign(result, item.head || item.end);
    }
    if (performance.now() - reportedAt < PROGRESS_MILLISECONDS) continue;
    reportedAt = performance.now();
    onProgress(result.events.length);
  }
}
