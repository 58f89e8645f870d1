// The report's headline figures and its tables.
import {counted, el, name} from '../dom.js';
import {
  TARGETS, countLink, limitsOf, missesTarget, otherCalls, percent, secondsLink, timedTerms,
} from './figures.js';

/** @param {string} label @param {Child} value @param {Child[]} details */
function tile(label, value, ...details) {
  return el('div', 'tile', el('dt', '', label), el('dd', 'value', value),
    details.map(detail => detail && el('dd', 'quiet', detail)));
}

/** @param {ReportRow} row @param {string} limit */
function limitTile(row, limit) {
  const {figures} = row;
  const within = figures.within[limit];
  const slower = figures.timed - within;
  const isMissed = missesTarget(figures, limit);
  return tile(`Answered in ${limit} s`,
    countLink(row, within, {answeredWithin: limit}, percent(within, figures.timed)),
    [countLink(row, within, {answeredWithin: limit}), ' of ',
      countLink(row, figures.timed, timedTerms(figures)), ' · ',
      countLink(row, slower, {answeredAfter: limit}, `${slower.toLocaleString('en')} slower`)],
    TARGETS[limit] && figures.timed ? el('span', `tag ${isMissed ? 'missed' : 'met'}`,
      `${isMissed ? 'Below' : 'Meets'} NENA’s ${TARGETS[limit]}%`) : null);
}

/** @param {ReportRow} row the whole period */
export function headline(row) {
  const {figures} = row;
  const {calls, answered, abandoned, transferred} = figures;
  const other = otherCalls(figures);
  return el('dl', 'tiles',
    tile('Calls', countLink(row, calls, {}),
      [countLink(row, answered, {outcome: 'answered'}), ' answered'],
      other > 0 && [countLink(row, other, {outcome: 'open,unknown'}), ' open or unknown']),
    limitsOf(figures).map(limit => limitTile(row, limit)),
    tile('Median answer', secondsLink(row, figures.medianAnswerSeconds, 'answerSeconds'),
      ['Longest ', secondsLink(row, figures.longestAnswerSeconds, '-answerSeconds')]),
    tile('Abandoned', countLink(row, abandoned, {outcome: 'abandoned'}),
      abandoned > 0 && `${percent(abandoned, answered + abandoned)} of answered and abandoned`),
    tile('Transferred', countLink(row, transferred, {transferred: 'true'}),
      transferred > 0 && `${percent(transferred, calls)} of calls`));
}

/** @param {ReportRow} row @param {string} limit */
function shareCell(row, limit) {
  const {within, timed} = row.figures;
  if (!timed) return el('span', 'none', '–');
  return [
    missesTarget(row.figures, limit) &&
      el('span', {class: 'missed mark', role: 'img', 'aria-label': 'Below the target'}, '▼'),
    countLink(row, within[limit], {answeredWithin: limit}, percent(within[limit], timed)),
  ];
}

/** @param {ReportRow} row @param {number} most the largest count of calls in its table */
function tableRow(row, most) {
  const {figures} = row;
  const bar = el('span', 'bar');
  bar.style.width = `${most ? 100 * figures.calls / most : 0}%`;
  return el('tr', '', el('th', {scope: 'row'}, name(row.label),
    row.note && name(row.note, 'quiet')),
    el('td', 'volume', bar),
    [
      countLink(row, figures.calls, {}),
      countLink(row, figures.answered, {outcome: 'answered'}),
      ...limitsOf(figures).map(limit => shareCell(row, limit)),
      secondsLink(row, figures.medianAnswerSeconds, 'answerSeconds'),
      secondsLink(row, figures.longestAnswerSeconds, '-answerSeconds'),
      countLink(row, figures.abandoned, {outcome: 'abandoned'}),
      countLink(row, figures.transferred, {transferred: 'true'}),
    ].map(cell => el('td', '', cell)));
}

/**
 * @param {string} heading of the first column
 * @param {ReportRow[]} rows @param {ReportRow} total
 */
export function figureTable(heading, rows, total) {
  const most = rows.reduce((largest, row) => Math.max(largest, row.figures.calls), 0);
  const columns = ['Calls', 'Answered', ...limitsOf(total.figures).map(limit => `In ${limit} s`),
    'Median', 'Longest', 'Abandoned', 'Transferred'];
  const label = `Figures by ${heading.toLowerCase()}, ${counted(rows.length, 'row')}`;
  return el('div', {class: 'figures', role: 'region', 'aria-label': label, tabindex: '0'},
    el('table', '',
      el('thead', '', el('tr', '', el('th', {scope: 'col'}, heading), el('td', 'volume'),
        columns.map(column => el('th', {scope: 'col'}, column)))),
      el('tbody', '', rows.map(row => tableRow(row, most))),
      el('tfoot', '', tableRow(total, 0))));
}
