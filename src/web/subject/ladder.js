// The ladder diagram of the logged SIP messages. It is a table, so that it prints over many pages.
import {button, counted, el, fill, fold, name, warning} from '../dom.js';
import {recordPanel} from '../record.js';
import {onArrow} from '../rows.js';
import {format, time} from '../time.js';
import {arrowsOf} from './arrows.js';

const RECORDS_MAX = 2000;
const COLUMN_REM = 5.5;
const LINE_Y = '27';

/** @param {string} tag @param {Record<string, string>} attributes @param {Element[]} children */
function svg(tag, attributes, ...children) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  Object.entries(attributes).forEach(([key, value]) => node.setAttribute(key, value));
  node.append(...children);
  return node;
}

/** @param {Arrow} arrow @param {Map<string, string>} callNames */
function labelOf({first: {sip, callId}, isRepeat, from, to}, callNames) {
  const asked = (sip.sequence || '').replace(/^\d+\s*/, '');
  const remarks = [sip.status && asked, callNames.get(fold(callId)), isRepeat && 'again',
    from === to && 'no direction'].filter(Boolean);
  return [name(sip.method || sip.status || '', 'message'), ' ',
    remarks.length > 0 && name(`(${remarks.join(', ')})`, 'quiet')];
}

/** @param {Arrow} arrow @param {Party[]} parties */
function drawing({from, to, sent, received}, parties) {
  /** @param {number} column */
  const xOf = column => `${100 * (column + 0.5) / parties.length}%`;
  const [start, end] = [parties.indexOf(from), parties.indexOf(to)];
  const back = Math.sign(start - end);
  /** @param {number} column */
  const dot = column => svg('circle', {cx: xOf(column), cy: LINE_Y, r: '3.5'});
  return svg('svg', {'aria-hidden': 'true'},
    ...parties.map((party, at) => svg('line', {class: party.isLogging ? 'rail' : 'rail unlogged',
      x1: xOf(at), x2: xOf(at), y1: '0', y2: '100%'})),
    svg('line', {class: 'shaft', x1: xOf(start), x2: xOf(end), y1: LINE_Y, y2: LINE_Y}),
    svg('svg', {x: xOf(end), y: LINE_Y},
      svg('path', {d: back ? `M${3 * back} 0l${10 * back} -5v10z` : ''})),
    ...sent || !received ? [dot(start)] : [], ...received ? [dot(end)] : []);
}

/**
 * The record behind an arrow. If both ends logged it, either can be chosen.
 * @param {Arrow} arrow @param {AbortSignal} signal
 */
function records({first, sent, received, from, to}, signal) {
  const body = el('div', '', recordPanel(first.logId, signal));
  if (!sent || !received) return body;
  const choices = [sent, received].map((event, at) => {
    const choice = button('', () => {
      choices.forEach(each => each.setAttribute('aria-pressed', String(each === choice)));
      fill(body, recordPanel(event.logId, signal));
    });
    fill(choice, at ? 'As received by ' : 'As sent by ', name((at ? to : from).title));
    choice.setAttribute('aria-pressed', String(!at));
    return choice;
  });
  return [el('div', 'actions', choices), body];
}

/**
 * @param {Arrow} arrow @param {Party[]} parties @param {Map<string, string>} callNames
 * @param {AbortSignal} signal
 */
function arrowRow(arrow, parties, callNames, signal) {
  const {first, from, to} = arrow;
  const columns = [parties.indexOf(from), parties.indexOf(to)];
  const [left, right] = [Math.min(...columns), Math.max(...columns)];
  const margin = left === right ? 0 : 0.5;
  const label = el('span', 'label', labelOf(arrow, callNames));
  label.style.left = `${100 * (left + margin) / parties.length}%`;
  label.style.right = `${100 - 100 * (right + 1 - margin) / parties.length}%`;
  const ends = from === to ? `logged by ${from.title}` : `from ${from.title} to ${to.title}`;
  const words = `${String(label.textContent).trim()}, ${ends}`;
  const handle = el('button', {type: 'button', 'aria-expanded': 'false', 'aria-label': words,
    title: words}, drawing(arrow, parties), label);
  const kind = first.sip.method ? 'request' : parseInt(first.sip.status || '') < 400 ? 'response'
    : 'response failed';
  const fraction = (/\.\d{3}/.exec(first.time) || ['.000'])[0];
  const row = el('tr', {class: `arrow ${kind}`, 'data-time': first.time},
    el('th', {scope: 'row'}, time(first.time, 'clock'), fraction), el('td', '', handle));
  const cell = el('td', {colspan: '2'});
  const opened = el('tr', 'opened', cell);
  handle.addEventListener('click', () => {
    handle.setAttribute('aria-expanded', String(!opened.isConnected));
    if (opened.isConnected) return opened.remove();
    fill(cell, records(arrow, signal));
    return row.after(opened);
  });
  return row;
}

/** @param {Party} party */
function heading({title, note, isLogging}) {
  const host = name(title);
  const parts = String(host.textContent).split('.');
  fill(host, parts.map((part, at) => [at > 0 && [el('wbr'), '.'], part]));
  return el('div', isLogging ? '' : 'unlogged', host, name(note, 'quiet'));
}

/**
 * @param {TimelineEvent[]} events at least one has a SIP message
 * @param {Map<string, string>} callNames @param {AbortSignal} signal
 */
export function ladder(events, callNames, signal) {
  const logged = /** @type {SipEvent[]} */ (events.filter(event => event.sip));
  const {arrows, parties} = arrowsOf(logged.slice(0, RECORDS_MAX));
  const table = el('table', {onkeydown: onArrow, 'aria-label': 'SIP messages'},
    el('thead', '', el('tr', '', el('th', {scope: 'col'}, 'Time'),
      el('th', {scope: 'col'}, el('div', 'parties', parties.map(heading))))),
    el('tbody', '', arrows.map(arrow => arrowRow(arrow, parties, callNames, signal))));
  table.style.minWidth = `${COLUMN_REM * (parties.length + 1)}rem`;
  return [
    logged.length > RECORDS_MAX && warning(
      `This shows the first ${counted(RECORDS_MAX, 'record')} of signalling, of ` +
      `${logged.length.toLocaleString('en')}. The timeline has them all.`),
    el('p', 'quiet', format(logged[0].time, 'day'),
      '. A dot is an end that logged the message. Other ends are inferred.'),
    el('div', 'ladder', table)];
}
