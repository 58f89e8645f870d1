// The formulas of the call report, and the links from each figure to the calls behind it.
import {address, el} from '../dom.js';
import {answerTime} from '../time.js';

/**
 * The percentage of calls that NENA-STA-020.1 wants answered within each number of seconds.
 * @type {Record<string, number | undefined>}
 */
export const TARGETS = {15: 90, 20: 95};

/** @param {CallFigures} figures */
export function limitsOf(figures) {
  return Object.keys(figures.within);
}

/**
 * Rounded down, so that a share just below its target never reads as the target.
 * @param {number} part @param {number} whole
 */
export function percent(part, whole) {
  return whole ? `${(Math.floor(part * 1000 / whole) / 10).toFixed(1)}%` : '–';
}

/** @param {CallFigures} figures @param {string} limit */
export function missesTarget(figures, limit) {
  return figures.within[limit] * 100 < figures.timed * (TARGETS[limit] || 0);
}

/** @param {CallFigures} figures */
export function otherCalls(figures) {
  return figures.calls - figures.answered - figures.abandoned;
}

/** @param {ReportRow} row @param {Record<string, string>} more */
export function callsAddress(row, more) {
  return address('', {...row.terms, ...more});
}

/** @param {ReportRow} row @param {Record<string, string>} more @param {Child} content */
function callsLink(row, more, content) {
  return el('a', {href: callsAddress(row, more)}, content);
}

/**
 * @param {ReportRow} row @param {number} count @param {Record<string, string>} more
 * @param {Child} content
 */
export function countLink(row, count, more, content = count.toLocaleString('en')) {
  return count ? callsLink(row, more, content) : el('span', 'none', content);
}

/**
 * The terms for the calls that have an answer time.
 * @param {CallFigures} figures
 */
export function timedTerms({longestAnswerSeconds}) {
  return {answeredWithin: String(Math.floor(longestAnswerSeconds || 0) + 1)};
}

/** @param {ReportRow} row @param {number | null} seconds @param {string} sort */
export function secondsLink(row, seconds, sort) {
  return seconds === null ? el('span', 'none', '–')
    : callsLink(row, {...timedTerms(row.figures), sort}, answerTime(seconds));
}
