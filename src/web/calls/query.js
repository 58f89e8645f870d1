// Turns the address of the call list into the parameters of /api/calls.
import {dayStart} from '../time.js';

const HOUR = 3600000;
export const DEFAULT_SORT = '-start';

/** The filters that other pages link to, which have no control of their own. */
export const LINKED_FILTERS = {
  answeredWithin: 'Answered within', answeredAfter: 'Answered after', transferred: 'Transferred',
  hasRecording: 'Recorded', noAgent: 'No agent', callId: 'Call',
  withTransfers: 'With transfers received',
};
const FILTERS = ['q', 'start', 'end', 'agency', 'agent', 'position', 'outcome', 'medium',
  ...Object.keys(LINKED_FILTERS)];

/** @param {number} hours */
function hoursAgo(hours) {
  return new Date(Date.now() - hours * HOUR);
}

/** @type {Map<string, [label: string, bounds: () => Date[]]>} */
export const PERIODS = new Map([
  ['1h', ['Last hour', () => [hoursAgo(1)]]],
  ['8h', ['Last 8 hours', () => [hoursAgo(8)]]],
  ['today', ['Today', () => [dayStart(new Date(), 0)]]],
  ['yesterday', ['Yesterday', () => [dayStart(new Date(), -1), dayStart(new Date(), 0)]]],
  ['24h', ['Last 24 hours', () => [hoursAgo(24)]]],
  ['7d', ['Last 7 days', () => [hoursAgo(7 * 24)]]],
  ['30d', ['Last 30 days', () => [hoursAgo(30 * 24)]]],
]);

/** @param {URLSearchParams} params */
export function hasFilters(params) {
  return [...FILTERS, 'period'].some(key => params.get(key));
}

/** @param {URLSearchParams} params @throws if the period has no such name */
export function termsOf(params) {
  const terms = new URLSearchParams([...params].filter(([key, value]) =>
    value && (key === 'sort' || FILTERS.includes(key))));
  const name = params.get('period');
  if (!name) return terms;
  const period = PERIODS.get(name);
  if (!period) throw new Error(`period: must be one of ${[...PERIODS.keys()].join(', ')}`);
  const [start, end] = period[1]();
  terms.set('start', start.toISOString());
  if (end) terms.set('end', end.toISOString());
  else terms.delete('end');
  return terms;
}

/**
 * Bookmarks of searches have the home page's path. The list's own addresses with words in them
 * always name a sort.
 * @param {URLSearchParams} params
 */
export function isSearch(params) {
  const shared = ['q', 'start', 'end', 'agency'];
  const listOnly = ['sort', 'period', ...FILTERS.filter(key => !shared.includes(key))];
  const ofSearch = ['q', 'area', 'arrivedStart', 'arrivedEnd', 'source', 'calls'];
  return ofSearch.some(key => params.has(key)) && !listOnly.some(key => params.has(key));
}
