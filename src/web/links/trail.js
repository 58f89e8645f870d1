// The audit trail of an operator's links in a period, with each run of routine Alives on one line.
import {request, timeline} from '../api.js';
import {
  add, address, card, counted, el, empty, fill, fold, limitNotice, loading, name, warning,
} from '../dom.js';
import {exportLinks} from '../export.js';
import {eventRow, longList, normalizeText, onArrow, setOpen} from '../rows.js';
import {Places} from '../subject/places.js';
import {duration, time} from '../time.js';
import {viewers} from '../viewers.js';
import {ALARM_KINDS, ALARM_OUTCOMES, periodHead, periodOf} from './period.js';

/** @param {URLSearchParams} terms @param {AbortSignal} signal @returns {Promise<Trail>} */
async function foldedTrail(terms, signal) {
  const text = await (await request(`trail?${terms}`, {signal})).text();
  const items = text.trim().split('\n').map(line => JSON.parse(line));
  return {...items[0].head, ...items[items.length - 1].end,
    events: items.slice(1, -1).map(item => item.event)};
}

/**
 * The records behind a figure of the report, and their name. Null if the address asks for all.
 * @param {URLSearchParams} params
 */
function selectionOf(params) {
  const [kind, outcome, repeat, deviation] =
    ['alarms', 'outcome', 'repeat', 'deviation'].map(key => params.get(key) || '');
  /** @param {TrailEvent} event */
  const isDeviation = ({deviations = []}) =>
    deviations.some(one => deviation === 'all' || one.kind === deviation);
  /** @param {TrailEvent} event */
  const isAlarm = ({alarm}) => Boolean(alarm && (kind === 'all' || alarm.kind === kind) &&
    (!outcome || alarm.outcome === outcome) && (!repeat || alarm.repeat));
  if (deviation) return {title: 'Deviations', fits: isDeviation};
  return kind ? {fits: isAlarm, title: [ALARM_KINDS[kind] || 'Alarms', ALARM_OUTCOMES[outcome],
    repeat && 'Repeats'].filter(Boolean).join(' · ')} : null;
}

/** @param {TrailEvent} event */
function weightOf({error, alarm, deviations = [], type = '', sentence = ''}) {
  if (error || alarm && alarm.kind === 'live' || /^The logger refused/.test(sentence)) {
    return 'urgent';
  }
  if (/^The connection ended| connected to /.test(sentence) && /Call$/.test(type)) {
    return 'milestone';
  }
  return !deviations.length && /^(An alarm|The exchange)/.test(sentence) ? 'routine' : '';
}

class TrailList {
  /** @param {TrailEvent[]} events @param {LinkPeriod} period @param {AbortSignal} signal */
  constructor(events, period, signal) {
    this.events = events;
    this.period = period;
    this.signal = signal;
    this.filter = el('input', {type: 'search', placeholder: 'Filter these events',
      'aria-label': 'Filter these events', oninput: () => this.draw()});
    this.list = el('div', {onkeydown: onArrow});
    this.node = el('section', 'card trail', el('div', 'tools', this.filter), this.list);
    // Rows are grouped by day, which depends on the time zone.
    addEventListener('zone', () => this.draw(), {signal});
  }

  /** @param {TrailEvent} event @param {NonNullable<TrailEvent['run']>} run */
  runRow(event, {end, records}) {
    const span = Date.parse(end) - Date.parse(event.time);
    const href = address('trail', {...this.period, start: event.time, end, unfolded: '1'});
    return el('div', {class: 'event alarm routine run', role: 'listitem'},
      el('a', {href}, time(event.time, 'clock'), el('span', 'what',
        el('span', 'sentence', event.sentence, span >= 1000 && ` Over ${duration(span)}.`),
        el('span', 'unfold', `Show ${counted(records, 'record')}`))));
  }

  /** @param {TrailEvent} event */
  row(event) {
    if (event.run) return this.runRow(event, event.run);
    const {alarm, deviations = [], sentence = ''} = event;
    const row = eventRow(event, {lines: undefined,
      callName: event.listener, weight: weightOf(event), isRepeat: Boolean(alarm && alarm.repeat),
      resends: []});
    add(row, deviations
      .filter(({text}) => !sentence.includes(text.replace(/^Not understood: /, '')))
      .map(({text}) => el('p', 'deviation', name(text))));
    const [handle] = row.children;
    handle.addEventListener('click', () =>
      setOpen(row, event, handle.getAttribute('aria-expanded') !== 'true', this.signal));
    return row;
  }

  /** @param {number} least how many rows to render immediately */
  draw(least = 0) {
    const words = normalizeText(this.filter.value).split(/\s+/).filter(Boolean);
    /** @param {TrailEvent} event */
    const fits = ({sentence, type, logId, listener, deviations = []}) => {
      const text = normalizeText(
        [sentence, type, logId, listener, ...deviations.map(one => one.text)].join(' '));
      return words.every(word => text.includes(word));
    };
    const events = words.length ? this.events.filter(fits) : this.events;
    const hidden = this.events.length - events.length;
    fill(this.list,
      hidden > 0 && el('p', {class: 'quiet', role: 'status'}, `${counted(hidden, 'line')} hidden.`),
      !this.events.length &&
        empty('There are no records to show', 'Try another operator or a wider period.'),
      events.length > 0 && longList(events, event => this.row(event), least));
  }

  /** @param {TrailEvent} event */
  reveal(event) {
    this.filter.value = '';
    this.draw(this.events.indexOf(event));
    const row = document.getElementById(`record-${event.number}`);
    if (!row) return;
    setOpen(row, event, true, this.signal);
    row.scrollIntoView();
  }
}

/** @param {URLSearchParams} terms @param {ViewContext} view */
function viewersCard(terms, {params, signal}) {
  const table = el('div');
  return el('details', {class: 'card', open: params.get('tab') === 'viewers',
    ontoggle: ({target}) => fill(table, target.open && viewers(terms, signal))},
  el('summary', '', 'Who has viewed'), table);
}

/** @param {Trail} trail */
function notices({error, events, hasExpired}) {
  const damaged = events.filter(event => event.error).length;
  return [
    error && el('p', {class: 'notice bad', role: 'alert'},
      `This trail is cut short: ${error}. Reload the page for the rest.`),
    damaged > 0 && el('p', {class: 'notice bad', role: 'alert'},
      `${counted(damaged, 'record is', 'records are')} damaged. Tell your administrator.`),
    hasExpired && warning('Records of this period may have expired.'),
  ];
}

/** @param {ViewContext} view @param {URLSearchParams} terms @returns {Promise<Trail>} */
async function readTrail({root, params, signal}, terms) {
  const progress = loading('Reading the trail…');
  const wanted = fold(params.get('event') || '');
  fill(root, progress);
  const folded = params.get('unfolded') ? null : await foldedTrail(terms, signal);
  if (folded && (!wanted || folded.events.some(({logId}) => fold(logId) === wanted))) return folded;
  return timeline(terms, signal,
    count => fill(progress, `Reading the trail: ${counted(count, 'record')}…`));
}

/** @param {ViewContext} view */
export async function showTrail(view) {
  const {root, params, session, signal} = view;
  const period = periodOf(params);
  const terms = new URLSearchParams(period);
  const trail = await readTrail(view, terms);
  const selection = selectionOf(params);
  const list = new TrailList(selection ? trail.events.filter(selection.fits) : trail.events,
    period, signal);
  const places = list.events.some(event => event.locations) &&
    new Places(view, list.events, event => list.reveal(event));
  const outcome = el('div');
  const actions = exportLinks(terms, outcome);
  actions.append(el('a', {href: address('link-report', period), class: 'button'}, 'Report'));
  fill(root, periodHead('Alarm trail', period, actions), outcome, limitNotice(session),
    notices(trail),
    selection && el('p', 'selection', el('strong', '', selection.title),
      `: ${counted(list.events.length, 'record')}. `,
      el('a', {href: address('trail', period)}, 'Show the whole trail')),
    el('div', places ? 'columns' : '',
      el('div', '', list.node, session.role === 'admin' && viewersCard(terms, view)),
      places && el('aside', '', card('Where', places.node))));
  if (places) places.map.fit();
  const wanted = list.events.find(({logId}) => fold(logId) === fold(params.get('event') || ' '));
  if (wanted) list.reveal(wanted);
  else list.draw();
}
