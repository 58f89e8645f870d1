// An incident, a call or an operator's trail: one timeline, with its map and its relations.
import {Refusal, eventPath, json, timeline} from './api.js';
import {
  add, button, card, counted, el, empty, fill, idLink, limitNotice, load, loading, name, pairs,
  remember, shortId, sourceTag, warning,
} from './dom.js';
import {exportLinks} from './export.js';
import {holdsCard} from './holds.js';
import {Chart, shapeWords} from './map.js';
import {recordingsCard} from './player.js';
import {eventRow, lineRow, longList, setOpen} from './rows.js';
import {duration, time} from './time.js';

const LISTED_MAX = 12;
const READS_PAGE = 20;
const MILESTONES = ['MergeIncident', 'UnMergeIncident', 'LinkIncident', 'UnLinkIncident',
  'SplitIncident', 'ClearIncident', 'ReopenIncident', 'TransferCall', 'AdditionalAgency'];
const FAULTS = ['MalformedMessage', 'RecordingFailed', 'KeepAliveFailure', 'DiscrepancyReport'];
const ROUTINE = /^(CallSignalingMessage|CallProcess|SIPRECMetadata)$|Query$|^LoST|Media$|RecCall$/;
/** @type {Record<string, string>} */
const RELATIONS = {MergeIncident: 'Merged', UnMergeIncident: 'Merge undone', LinkIncident: 'Linked',
  UnLinkIncident: 'Link removed', SplitIncident: 'Split'};

/**
 * Ids compare without regard to case.
 * @param {string | undefined} id
 */
function fold(id) {
  return (id || '').toLowerCase();
}

/**
 * The first event that has each value.
 * @param {Brief[]} events @param {(event: Brief) => string | undefined} valueOf
 */
function firsts(events, valueOf) {
  /** @type {Map<string, Brief>} */
  const found = new Map();
  for (const event of events) {
    const key = fold(valueOf(event));
    if (key && !found.has(key)) found.set(key, event);
  }
  return [...found.values()];
}

/**
 * Those that logged an event, and those that were called in.
 * @param {Brief[]} events
 */
function agenciesOf(events) {
  const seen = new Set(['']);
  return events.flatMap(event => [event.agencyId || '', ...event.addedAgencies || []])
    .filter(agency => !seen.has(fold(agency)) && seen.add(fold(agency)));
}

/**
 * The alarms of one incident id are one fire, sent again or on the other circuit.
 * @param {Brief[]} events
 */
function repeatedAlarms(events) {
  const alarms = events.filter(event => event.source === 'alarm' && isUrgent(event));
  const repeats = new Set(alarms.filter(event => event.incidentId));
  firsts(alarms, event => event.incidentId).forEach(event => repeats.delete(event));
  return repeats;
}

/**
 * As the search takes it: no case, accents or full-width forms.
 * @param {string} text
 */
function plain(text) {
  return text.normalize('NFKD').replace(/[\u0300-\u036f]/g, '').toLowerCase();
}

/** @param {Brief} event */
function isUrgent({source, sentence = ''}) {
  return source === 'alarm' ? sentence.startsWith('Fire alarm')
    : source === 'radio' && /: EMERGENCY/.test(sentence);
}

/**
 * A list whose tail opens on request.
 * @param {Child[]} rows
 */
function shortList(rows) {
  const list = el('ul', 'plain', rows.slice(0, LISTED_MAX));
  const rest = button(`Show all ${rows.length.toLocaleString('en')}`, () => {
    add(list, rows.slice(LISTED_MAX));
    rest.remove();
  });
  return [list, rows.length > LISTED_MAX && rest];
}

class Subject {
  /**
   * @param {Visit} visit @param {string} kind @param {URLSearchParams} terms @param {Timeline} all
   */
  constructor(visit, kind, terms, all) {
    this.visit = visit;
    this.kind = kind;
    this.terms = terms;
    this.all = all;
    this.calls = firsts(all.events, event => event.callId);
    this.callNames = new Map(this.calls.length < 2 || kind === 'trail' ? []
      : this.calls.map((event, at) => [fold(event.callId), `Call ${at + 1}`]));
    this.byRow = new Map(all.events.map(event => [`record-${event.number}`, event]));
    /**
     * The texts that each record was the first to hold.
     * @type {Map<string, Line[]>}
     */
    this.texts = new Map();
    for (const line of all.lines) {
      this.texts.set(line.logIds[0], [...this.texts.get(line.logIds[0]) || [], line]);
    }
    this.copies = new Set(all.lines.flatMap(line => line.logIds.slice(1)));
    this.repeats = repeatedAlarms(all.events);
    this.chart = all.events.some(event => event.locations) ? new Chart(visit) : null;
    this.panel = el('div', {role: 'tabpanel'});
    this.tabs = el('div', {class: 'tabs', role: 'tablist'});
    this.tab = '';
    this.filter = el('input', {type: 'search', placeholder: 'Filter these events',
      'aria-label': 'Filter these events', oninput: () => this.drawEvents()});
    this.keyOnly = el('input', {type: 'checkbox', onchange: () => this.drawEvents()});
    this.list = el('div', {onclick: event => this.onClick(event), onkeydown: onArrow});
  }

  /** @param {Brief} event */
  weightOf(event) {
    const {type = '', logId = '', sentence = ''} = event;
    if (event.error || FAULTS.includes(type) || isUrgent(event)) return 'urgent';
    if (event.source === 'alarm' && /^The logger refused/.test(sentence)) return 'urgent';
    if (MILESTONES.includes(type)) return 'milestone';
    if (this.texts.has(logId) || event.source === 'radio') return '';
    if (/^(A call request|Test alarm|The logger accepted)/.test(sentence)) return '';
    const isWrapping = event.source === 'alarm' && /^(An alarm|The exchange)/.test(sentence);
    return this.copies.has(logId) || ROUTINE.test(type) || isWrapping ? 'routine' : '';
  }

  headline() {
    const {events} = this.all;
    const first = events.find(event => isUrgent(event) && event.source === 'alarm') ||
      events.find(event => isUrgent(event) || this.texts.has(event.logId || '')) ||
      events.find(event => /^(A call request|Test alarm)/.test(event.sentence || '')) || events[0];
    return first && first.sentence || 'No readable events';
  }

  head() {
    const {events, id} = this.all;
    const isTrail = this.kind === 'trail';
    const [start, end] = isTrail ? ['start', 'end'].map(key => this.terms.get(key) || '')
      : events.length ? [events[0].time, events[events.length - 1].time] : [];
    const span = Date.parse(end) - Date.parse(start);
    const outcome = el('div');
    return [el('div', 'head', el('div', '',
      el('p', 'kind', {incident: 'Incident', call: 'Call'}[this.kind] || 'Alarm trail',
        firsts(events, event => event.source).map(event => sourceTag(event.source || ''))),
      el('h1', '', isTrail ? name(id || 'All operators') : this.headline()),
      el('p', 'meta',
        start && el('span', '', time(start), isTrail && [' to ', time(end)]),
        !isTrail && span >= 1000 && el('span', '', `over ${duration(span)}`),
        agenciesOf(events).slice(0, LISTED_MAX).map(agency => name(agency))),
      !isTrail && el('p', 'quiet', name(id, 'id whole'))),
    exportLinks(this.terms, outcome)), outcome];
  }

  notices() {
    const damaged = this.all.events.filter(event => event.error).length;
    return [
      this.kind === 'trail' && limitNotice(this.visit.session),
      this.all.error && el('p', {class: 'notice bad', role: 'alert'},
        `This timeline is cut short: ${this.all.error}. Reload the page for the rest.`),
      damaged > 0 && el('p', {class: 'notice bad', role: 'alert'},
        `${counted(damaged, 'record is', 'records are')} damaged. Tell your administrator.`),
      this.all.hasExpired && warning(this.kind === 'trail'
        ? 'Records of this period may have expired.' : 'Earlier records have expired.'),
    ];
  }

  /** @param {Brief | undefined} wanted an event that must be there at once */
  drawEvents(wanted = undefined) {
    const words = plain(this.filter.value).split(/\s+/).filter(Boolean);
    /** @param {Brief} event */
    const fits = event => {
      const text = plain([event.sentence, event.type, event.agencyId, event.elementId, event.logId,
        ...(this.texts.get(event.logId || '') || []).map(line =>
          line.words)].join(' '));
      return words.every(word => text.includes(word));
    };
    const events = this.all.events.filter(event => (!words.length || fits(event)) &&
      !(this.keyOnly.checked && this.weightOf(event) === 'routine'));
    const hidden = this.all.events.length - events.length;
    fill(this.list,
      hidden > 0 && el('p', {class: 'quiet', role: 'status'},
        `${counted(hidden, 'event')} hidden.`),
      !this.all.events.length &&
        empty('There are no records to show', 'Try another operator or a wider period.'),
      longList(events, event => eventRow(event, {
        lines: this.texts.get(event.logId || ''),
        callName: this.callNames.get(fold(event.callId)),
        weight: this.weightOf(event),
        isRepeat: this.repeats.has(event),
      }), wanted ? events.indexOf(wanted) : 0));
  }

  /** @param {Event} click */
  onClick({target}) {
    const handle = target instanceof Element && target.closest('.event > button');
    const row = handle && handle.parentElement;
    const event = row && this.byRow.get(row.id);
    if (event) this.open(row, event, handle.getAttribute('aria-expanded') !== 'true');
  }

  /** @param {Element} row @param {Brief} event @param {boolean} open */
  open(row, event, open) {
    setOpen(row, event, open, this.visit.signal);
    const [shape] = event.locations || [];
    if (open && shape && this.chart) this.chart.single([shape.latitude, shape.longitude]);
  }

  /**
   * Goes to an event, and opens it.
   * @param {Brief} event
   */
  reveal(event) {
    this.filter.value = '';
    this.keyOnly.checked = false;
    this.showTab('', event);
    const row = document.getElementById(`record-${event.number}`);
    if (!row) return;
    this.open(row, event, true);
    row.getElementsByTagName('button')[0].focus({preventScroll: true});
    if (row.getBoundingClientRect().top > innerHeight / 2 || scrollY) row.scrollIntoView();
  }

  conversation() {
    const lines = [...this.all.lines].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
    return lines.length
      ? longList(lines, line => lineRow(line, this.callNames.get(fold(line.callId))))
      : empty('There are no texts', `Nobody sent a text in this ${this.kind}.`);
  }

  /** @param {string} tab @param {Brief | undefined} wanted */
  showTab(tab, wanted = undefined) {
    const isAdmin = this.visit.session.role === 'admin';
    const tabs = [['', `Timeline (${this.all.events.length.toLocaleString('en')})`]];
    if (this.kind !== 'trail') tabs.push(['texts', `Texts (${this.all.lines.length})`]);
    if (isAdmin) tabs.push(['viewers', 'Who has viewed']);
    this.tab = tabs.some(([key]) => key === tab) ? tab : '';
    if (!this.tabs.children.length) {
      add(this.tabs, tabs.map(([key, label]) =>
        el('button', {type: 'button', role: 'tab', onclick: () => this.showTab(key)}, label)));
    }
    tabs.forEach(([key], at) =>
      this.tabs.children[at].setAttribute('aria-selected', String(key === this.tab)));
    remember('tab', this.tab);
    if (this.tab === 'texts') {
      fill(this.panel, this.conversation());
    } else if (this.tab === 'viewers') {
      fill(this.panel, viewers(this.terms, this.visit.signal));
    } else {
      fill(this.panel, el('div', 'tools', this.filter,
        el('label', 'check', this.keyOnly, 'Hide routine signalling')), this.list);
      this.drawEvents(wanted);
    }
  }

  places() {
    const {chart} = this;
    const addresses = firsts(this.all.events, event => event.address);
    const located = this.all.events.filter(event => event.locations);
    const latest = new Map(located.map(event => [event.source || '', event.locations || []]));
    const drawn = new Set();
    for (const event of located) {
      for (const shape of event.locations || []) {
        const key = JSON.stringify(shape);
        if (!chart || drawn.has(key)) continue;
        drawn.add(key);
        chart.addShape(shape, event.source || 'call',
          () => el('span', '', time(event.time), el('br'), shapeWords(shape)), () =>
            this.reveal(event));
      }
    }
    return (chart || addresses.length > 0) && card('Where', chart && chart.node,
      [...latest].map(([source, [shape]]) =>
        el('p', 'quiet', sourceTag(source), ' last ', shapeWords(shape))),
      pairs([['Address', addresses.length > 0 &&
        shortList(addresses.map(event => el('li', '', name(event.address || ''))))]]));
  }

  relations() {
    const {events, id} = this.all;
    const own = this.kind === 'incident' ? fold(id) : '';
    const ties = events.filter(event => event.otherIncidentId && event.incidentId);
    const tied = new Set(ties.flatMap(event =>
      [fold(event.incidentId), fold(event.otherIncidentId)]));
    /** @param {string | undefined} other */
    const link = (other = '') =>
      fold(other) === own ? 'this one' : idLink('incident', other, shortId(other));
    const rows = [
      ...ties.map(event => el('li', '', el('strong', '', RELATIONS[event.type || '']), ': ',
        link(event.incidentId), ' and ', link(event.otherIncidentId),
        el('span', 'meta', time(event.time)))),
      ...firsts(events, event => event.incidentId)
        .filter(event => fold(event.incidentId) !== own && !tied.has(fold(event.incidentId)))
        .map(event => el('li', '', link(event.incidentId), el('span', 'meta', time(event.time)))),
    ];
    return rows.length > 0 && card(own ? 'Merges and links' : 'Incidents', shortList(rows));
  }

  callList() {
    return this.kind === 'incident' && this.calls.length > 0 && card('Calls',
      shortList(this.calls.map(({callId = '', source = 'logger', time: start}, at) => el('li', '',
        el('strong', '', `Call ${at + 1} `), idLink('call', callId, shortId(callId)), ' ',
        source !== 'call' && sourceTag(source), el('span', 'meta', time(start))))));
  }

  show() {
    const {root, params, session, signal} = this.visit;
    const wanted = this.all.events.find(event =>
      fold(event.logId) === fold(params.get('event') || ' '));
    const side = [this.places(), this.relations(), this.callList(),
      session.role === 'admin' && this.kind !== 'trail' && holdsCard(this.kind, this.all, signal)];
    fill(root, this.head(), this.notices(), el('div', side.some(Boolean) ? 'columns' : '',
      el('div', '', recordingsCard(this.all.events, this.callNames, signal),
        el('section', 'card', this.tabs, this.panel)), el('aside', '', side)));
    if (this.kind !== 'trail') document.title = `${shortId(this.all.id)} · ${document.title}`;
    if (this.chart) this.chart.fit();
    if (wanted && !params.get('tab')) this.reveal(wanted);
    else this.showTab(params.get('tab') || '');
    // The days are cut at midnight, which moves with the zone.
    addEventListener('zone', () => this.tab === 'viewers' || this.showTab(this.tab), {signal});
  }
}

/**
 * The arrow keys go from event to event.
 * @param {KeyboardEvent} event
 */
function onArrow(event) {
  const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
  const handles = step ? [...document.querySelectorAll('.event > button')] : [];
  const at = handles.findIndex(handle => handle === event.target);
  const next = step && at >= 0 && handles[at + step];
  if (!(next instanceof HTMLElement)) return;
  event.preventDefault();
  next.focus();
}

/** @param {Facts} read */
function readRow({timestamp, details, otherElementAddress, logId}) {
  /** @type {Record<string, string>} */
  const deeds = {'/api/timeline': 'Opened the timeline', '/api/bundle': 'Exported the evidence',
    '/api/timeline.csv': 'Exported the CSV', '/api/events/*': 'Opened a record',
    '/api/events/*/recording': 'Listened to a recording',
    '/api/search': 'Found it in a search',
    '/api/events/*/original': 'Read a record’s original bytes'};
  return el('tr', '', el('td', '', time(timestamp)), el('td', '', name(details.User || '')),
    el('td', '', idLink('event', logId, deeds[details.Read] || details.Read)),
    el('td', '', otherElementAddress));
}

/** @param {URLSearchParams} terms @param {AbortSignal} signal */
function viewers(terms, signal) {
  const node = el('div');
  load(node, 'Loading…', async () => {
    /** @type {string[]} */
    const logIds = (await json(`reads?${terms}`, {signal})).logIds.reverse();
    const body = el('tbody');
    const foot = el('div', 'foot');
    /** @returns {Promise<void>} */
    const more = () => load(foot, 'Loading…', async () => {
      const page = logIds.slice(body.rows.length, body.rows.length + READS_PAGE);
      add(body, (await Promise.all(page.map(id => json(eventPath(id), {signal})))).map(readRow));
      return body.rows.length < logIds.length ? button('Show more', more)
        : el('p', 'quiet', `That is all: ${counted(logIds.length, 'read')}.`);
    });
    more();
    return [el('table', '', el('thead', '', el('tr', '',
      ['When', 'Who', 'What', 'From'].map(label => el('th', '', label)))), body), foot];
  });
  return node;
}

/** @param {Visit} visit @param {string} kind @param {Record<string, string>} wanted */
async function show(visit, kind, wanted) {
  const terms = new URLSearchParams(wanted);
  const progress = loading('Reading the timeline…');
  fill(visit.root, progress);
  try {
    const all = await timeline(terms, visit.signal,
      count => fill(progress, `Reading the timeline: ${counted(count, 'event')}…`));
    if (!visit.signal.aborted) new Subject(visit, kind, terms, all).show();
  } catch (error) {
    if (!(error instanceof Refusal) || ![404, 410].includes(error.status)) throw error;
    fill(visit.root, limitNotice(visit.session), empty(
      error.status === 404 ? `There is no such ${kind}`
        : `The records of this ${kind} have expired`,
      name(visit.id, 'id'), el('br'), el('a', {href: '#/'}, 'Go to the search')));
  }
}

/** @param {Visit} visit */
export function showIncident(visit) {
  return show(visit, 'incident', {incidentId: visit.id});
}

/** @param {Visit} visit */
export function showCall(visit) {
  return show(visit, 'call', {callId: visit.id});
}

/** @param {Visit} visit */
export function showTrail(visit) {
  return show(visit, 'trail', Object.fromEntries(
    ['operator', 'start', 'end'].map(key => [key, visit.params.get(key) || ''])));
}
