// The audit trail of an alarm operator's links in a period.
import {timeline} from './api.js';
import {counted, el, empty, fill, fold, limitNotice, loading, name, warning} from './dom.js';
import {exportLinks} from './export.js';
import {eventRow, longList, normalizeText, onArrow, setOpen} from './rows.js';
import {time} from './time.js';
import {viewers} from './viewers.js';

/** @param {TimelineEvent[]} events @param {AbortSignal} signal */
function eventList(events, signal) {
  const list = el('div', {onkeydown: onArrow});
  const filter = el('input', {type: 'search', placeholder: 'Filter these events',
    'aria-label': 'Filter these events', oninput: () => draw()});
  const alarms = events.filter(event => event.sentence?.startsWith('Fire alarm'));
  const firsts = new Map([...alarms].reverse().map(event => [fold(event.incidentId), event]));
  const repeats = new Set(alarms.filter(event => firsts.get(fold(event.incidentId)) !== event));
  /** @param {TimelineEvent} event */
  const rowOf = event => {
    const row = eventRow(event, {lines: undefined, callName: undefined, weight: '',
      isRepeat: repeats.has(event), resends: []});
    const [handle] = row.children;
    handle.addEventListener('click', () =>
      setOpen(row, event, handle.getAttribute('aria-expanded') !== 'true', signal));
    return row;
  };
  const draw = () => {
    const words = normalizeText(filter.value).split(/\s+/).filter(Boolean);
    fill(list, longList(events.filter(({sentence = ''}) =>
      words.every(word => normalizeText(sentence).includes(word))), rowOf));
  };
  draw();
  return events.length ? [el('div', 'tools', filter), list]
    : empty('There are no records to show', 'Try another operator or a wider period.');
}

/** @param {ViewContext} view */
export async function showTrail({root, params, session, signal}) {
  const [operator, start, end] = ['operator', 'start', 'end'].map(key => params.get(key) || '');
  const terms = new URLSearchParams({operator, start, end});
  const progress = loading('Reading the trail…');
  fill(root, progress);
  const all = await timeline(terms, signal,
    count => fill(progress, `Reading the trail: ${counted(count, 'event')}…`));
  const outcome = el('div');
  fill(root, el('div', 'head', el('div', '', el('p', 'kind', 'Alarm trail'),
    el('h1', '', name(operator || 'All operators')),
    el('p', 'meta', el('span', '', time(start), ' to ', time(end)))), exportLinks(terms, outcome)),
  outcome, limitNotice(session),
  all.error && warning(`This timeline is cut short: ${all.error}. Reload the page for the rest.`),
  all.hasExpired && warning('Records of this period may have expired.'),
  el('section', 'card', eventList(all.events, signal)),
  session.role === 'admin' && el('section', 'card', viewers(terms, signal)));
}
