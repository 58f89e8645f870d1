// The calls that have been loaded for one query, and the live changes to them. It draws nothing.
// Its requests must not overlap.
import {json} from '../api.js';
import {fold} from '../dom.js';
import {DEFAULT_SORT} from './query.js';

const PAGE_CALLS = 500;
/** Loading again is recorded as a read, so a flood of changes must not cause one at each poll. */
const RELOAD_MILLISECONDS = 60000;

/** @param {Call} call */
export function keyOf(call) {
  return fold(call.callId);
}

/**
 * The order of /api/calls, in which an unknown value is last in both directions.
 * @param {string} sort @returns {(a: Call, b: Call) => number}
 */
function comparison(sort) {
  const sign = sort.startsWith('-') ? -1 : 1;
  const column = /** @type {keyof Call} */ (sort.replace(/^-/, ''));
  /** @param {Call} call */
  const valueOf = call => {
    const value = column === 'start' ? Date.parse(call.start) : call[column];
    return typeof value === 'string' ? value.toLowerCase() : value;
  };
  return (a, b) => {
    const [x, y] = [valueOf(a), valueOf(b)];
    if (x === y) return sign * (Date.parse(a.start) - Date.parse(b.start));
    if (x === null || y === null) return x === null ? 1 : -1;
    return x < y ? -sign : sign;
  };
}

export class CallList {
  /** @param {URLSearchParams} terms */
  constructor(terms) {
    this.terms = terms;
    this.sort = terms.get('sort') || DEFAULT_SORT;
    this.compare = comparison(this.sort);
    /** @type {Call[]} */
    this.calls = [];
    /** @type {Map<string, number>} the index in `calls` of each key */
    this.indexes = new Map();
    /** @type {Map<string, Call | null>} calls that `reorder` has yet to place, or to remove */
    this.moves = new Map();
    /** @type {{after: string, last: Call} | null} where the next page starts */
    this.next = null;
    this.live = '';
    this.pendingRecords = 0;
    /** Changes were missed, so only `load` can bring the list up to date. */
    this.isStale = false;
    this.loadedAt = 0;
    /** @type {ListPlace | null} */
    this.place = null;
  }

  /** @param {Call[]} calls */
  setCalls(calls) {
    this.calls = [];
    this.indexes = new Map();
    for (const call of calls) {
      // A call that changes between two requests can be in both pages.
      const key = keyOf(call);
      if (!this.indexes.has(key)) this.indexes.set(key, this.calls.push(call) - 1);
    }
  }

  /** @param {string | null} after @param {AbortSignal} signal @returns {Promise<CallPage>} */
  fetchPage(after, signal) {
    const terms = new URLSearchParams(this.terms);
    terms.set('limit', String(PAGE_CALLS));
    if (after) terms.set('after', after);
    return json(`calls?${terms}`, {signal});
  }

  /** @param {CallPage} page */
  endAt({calls, next, pendingRecords}) {
    this.next = next ? {after: next, last: calls[calls.length - 1]} : null;
    this.pendingRecords = pendingRecords;
  }

  /**
   * Loads the list from its start, as far as it reached before.
   * @param {AbortSignal} signal
   */
  async load(signal) {
    let page = await this.fetchPage(null, signal);
    const {calls, live} = page;
    const all = [...calls];
    while (page.next && all.length < this.calls.length) {
      page = await this.fetchPage(page.next, signal);
      all.push(...page.calls);
    }
    this.setCalls(all);
    this.endAt(page);
    this.moves.clear();
    this.live = live;
    this.isStale = false;
    this.loadedAt = Date.now();
  }

  isReloadDue() {
    return this.isStale && Date.now() - this.loadedAt >= RELOAD_MILLISECONDS;
  }

  /** @param {AbortSignal} signal */
  async loadMore(signal) {
    if (!this.next) return;
    const page = await this.fetchPage(this.next.after, signal);
    // The page is newer than a change that was waiting for it.
    for (const key of page.calls.map(keyOf)) if (!this.indexes.has(key)) this.moves.delete(key);
    this.setCalls([...this.calls, ...page.calls]);
    this.endAt(page);
  }

  /**
   * Updates calls where they are. Whatever would move a row waits for `reorder`.
   * @param {AbortSignal} signal
   */
  async poll(signal) {
    const terms = new URLSearchParams(this.terms);
    terms.set('since', this.live);
    /** @type {CallChanges} */
    const changes = await json(`calls/live?${terms}`, {signal});
    this.pendingRecords = changes.pendingRecords;
    this.isStale = changes.reload;
    if (this.isStale) return;
    this.live = changes.live;
    for (const key of changes.removed.map(fold)) {
      if (this.indexes.has(key)) this.moves.set(key, null);
      else this.moves.delete(key);
    }
    changes.calls.forEach(call => this.change(call));
  }

  /** @param {Call} call */
  change(call) {
    const key = keyOf(call);
    const index = this.indexes.get(key);
    if (index === undefined || this.moves.has(key) || this.compare(this.calls[index], call)) {
      this.moves.set(key, call);
    }
    if (index !== undefined) this.calls[index] = call;
  }

  /** @param {Call | null} call */
  isWithinPages(call) {
    return call !== null && (!this.next || this.compare(call, this.next.last) <= 0);
  }

  /** How many calls `reorder` would add, and whether it would do anything. */
  waiting() {
    const moves = [...this.moves];
    const added = moves.filter(([key, call]) => !this.indexes.has(key) && this.isWithinPages(call));
    return {added: added.length,
      isAny: added.length > 0 || moves.some(([key]) => this.indexes.has(key))};
  }

  /** A call that belongs after the loaded pages goes on waiting. */
  reorder() {
    const staying = this.calls.filter(call => !this.moves.has(keyOf(call)));
    /** @type {Call[]} */
    const arriving = [];
    for (const [key, call] of this.moves) {
      if (call && !this.isWithinPages(call)) continue;
      if (call) arriving.push(call);
      this.moves.delete(key);
    }
    arriving.sort(this.compare);
    const merged = [];
    let at = 0;
    for (const call of staying) {
      while (at < arriving.length && this.compare(arriving[at], call) <= 0) {
        merged.push(arriving[at++]);
      }
      merged.push(call);
    }
    this.setCalls(merged.concat(arriving.slice(at)));
  }
}
