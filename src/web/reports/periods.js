// The report's period, and its hours and days, in the chosen time zone.
import {dayStart, isUtc, zoneName} from '../time.js';

export const HOUR = 3600000;

export function timeZone() {
  return isUtc() ? 'UTC' : Intl.DateTimeFormat().resolvedOptions().timeZone;
}

/** @param {Date} date */
function monthStart(date) {
  return dayStart(date, 1 - (isUtc() ? date.getUTCDate() : date.getDate()));
}

/** @param {Date} date */
function nextHour(date) {
  const local = date.getTime() - (isUtc() ? 0 : date.getTimezoneOffset() * 60000);
  return new Date(date.getTime() + (Math.floor(local / HOUR) + 1) * HOUR - local);
}

/** @type {Map<string, [label: string, bounds: (now: Date) => Date[]]>} */
export const PERIODS = new Map([
  ['24h', ['Last 24 hours', now => [new Date(now.getTime() - 24 * HOUR), now]]],
  ['today', ['Today', now => [dayStart(now, 0), now]]],
  ['yesterday', ['Yesterday', now => [dayStart(now, -1), dayStart(now, 0)]]],
  ['7d', ['Last 7 days', now => [dayStart(now, -6), now]]],
  ['30d', ['Last 30 days', now => [dayStart(now, -29), now]]],
  ['month', ['This month', now => [monthStart(now), now]]],
  ['last-month', ['Last month', now =>
    [monthStart(dayStart(monthStart(now), -1)), monthStart(now)]]],
]);

/**
 * As the service reads it: a time with no offset is in UTC.
 * @param {string} label @param {string | null} text
 */
function readTime(label, text) {
  const date = new Date(`${text}${/T[\d:.]+$/.test(text || '') ? 'Z' : ''}`);
  if (isNaN(date.getTime())) throw new Error(`The report needs a date and time for its ${label}.`);
  return date;
}

/**
 * `name` is a key of PERIODS, or empty if the address has its own start and end.
 * @param {URLSearchParams} params
 */
export function periodOf(params) {
  const isCustom = params.has('start') || params.has('end');
  const name = isCustom ? '' : params.get('period') || '24h';
  const preset = PERIODS.get(name);
  if (!isCustom && !preset) throw new Error(`There is no period named ${name}.`);
  const [start, end] = preset ? preset[1](new Date())
    : ['start', 'end'].map(key => readTime(key, params.get(key)));
  return {name, start, end};
}

/**
 * Adds the hours or days without calls, which the service leaves out.
 * @param {CallReport} report @param {string} by @param {{start: Date, end: Date}} period
 */
function withEmptyGroups({groups, total}, by, period) {
  const empty = {
    key: null, calls: 0, answered: 0, abandoned: 0, transferred: 0, timed: 0, agencies: [],
    within: Object.fromEntries(Object.keys(total.within).map(limit => [limit, 0])),
    medianAnswerSeconds: null, longestAnswerSeconds: null,
  };
  /** @type {CallGroup[]} */
  const all = [];
  let at = period.start;
  /** @param {Date} end */
  const fillTo = end => {
    for (; at < end; at = by === 'hour' ? nextHour(at) : dayStart(at, 1)) {
      all.push({...empty, start: at.toISOString()});
    }
  };
  for (const group of groups) {
    fillTo(new Date(group.start || ''));
    all.push(group);
    at = new Date(group.end || '');
  }
  fillTo(period.end);
  return all;
}

/**
 * A row for each hour or day of the period.
 * @param {CallReport} report @param {string} by @param {{start: Date, end: Date}} period
 * @param {Record<string, string>} terms
 * @returns {ReportRow[]}
 */
export function timeRows(report, by, period, terms) {
  /** @param {Intl.DateTimeFormatOptions} options */
  const formatter = options => new Intl.DateTimeFormat('en-GB', {...options, timeZone: timeZone()});
  const formats = [{weekday: 'short'}, {day: 'numeric', month: 'short'},
    {hour: '2-digit', minute: '2-digit', hourCycle: 'h23'},
  ].map(options => formatter(/** @type {Intl.DateTimeFormatOptions} */ (options)));
  // When the clocks go back, only the offset tells two hours apart.
  const needsZone = zoneName(period.start) !== zoneName(period.end);
  return withEmptyGroups(report, by, period).map(group => {
    const {start = '', end = ''} = group;
    const date = new Date(start);
    const [weekday, day, clock] = formats.map(format => format.format(date));
    const hour = `, ${clock}${needsZone ? ` ${zoneName(date)}` : ''}`;
    return {
      label: `${weekday} ${day}${by === 'hour' ? hour : ''}`,
      tick: by === 'hour' ? [clock, day] : [day, weekday],
      figures: group,
      terms: {...terms, start, end},
    };
  });
}
