// The service's routes. Addresses are relative, so the page works under a proxy's prefix too.

const PROGRESS_MILLISECONDS = 400;

export class Refusal extends Error {
  /** @param {number} status @param {string} cause */
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

/** @param {string} path @param {RequestInit} options */
export async function request(path, options = {}) {
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Refusal(0, 'The logger cannot be reached.');
  });
  if (response.ok) return response;
  if (response.status === 401 && path !== 'session') dispatchEvent(new Event('signedout'));
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error || `The answer was HTTP ${response.status}.`);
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
 * Whatever arrived before a break is kept, and `error` says that there is more.
 * @param {URLSearchParams} terms @param {AbortSignal} signal
 * @param {(count: number) => void} onProgress
 */
export async function timeline(terms, signal, onProgress) {
  const response = await request(`timeline?${terms}`, {signal});
  const reader = /** @type {ReadableStream<Uint8Array>} */ (response.body).getReader();
  const decoder = new TextDecoder();
  /** @type {Timeline} */
  const all = {id: '', hasExpired: false, events: [], lines: [], error: 'the connection broke'};
  let rest = '';
  let toldAt = performance.now();
  for (;;) {
    const {value} = await reader.read().catch(() => ({value: undefined}));
    if (!value) return all;
    const rows = decoder.decode(value, {stream: true}).split('\n');
    rows[0] = rest + rows[0];
    rest = rows.pop() || '';
    for (const row of rows) {
      const item = JSON.parse(row);
      if (item.event) all.events.push(item.event);
      else if (item.line) all.lines.push(item.line);
      else Object.assign(all, item.head || item.end);
    }
    if (performance.now() - toldAt < PROGRESS_MILLISECONDS) continue;
    toldAt = performance.now();
    onProgress(all.events.length);
  }
}
