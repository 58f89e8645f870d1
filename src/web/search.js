// The first view: one box, its filters, the results and their map.
import {json} from './api.js';
import {
  SOURCES, add, address, addressOf, button, card, counted, el, empty, failure, field, fill, form,
  go, limitNotice, loading, name, shortId, sourceTag, warning,
} from './dom.js';
import {Chart} from './map.js';
import {duration, time, timeField} from './time.js';

const FILTERS = ['start', 'end', 'agency', 'source', 'calls'];
const TERMS = ['q', 'area', ...FILTERS];

/** @param {Excerpt | null} excerpt */
function excerptWords(excerpt) {
  return excerpt ? excerpt.sentence || `Damaged record: ${excerpt.error}` : '';
}

/** @param {Found} found */
function addressOfFound(found) {
  const event = found.kind !== 'event' && found.match && found.match.logId;
  return addressOf(found.kind, found.id, {event: event || ''});
}

/** @param {Found} found */
function resultRow(found) {
  const span = Date.parse(found.last) - Date.parse(found.first);
  const kind = {incident: 'Incident', call: 'Call with no incident'}[found.kind] || 'Record';
  return el('li', '', el('a', {class: 'result', href: addressOfFound(found)},
    el('span', 'when', found.source && sourceTag(found.source), time(found.first, 'minute'),
      span >= 60000 && el('span', '', `over ${duration(span)}`)),
    el('span', 'headline', excerptWords(found.headline)),
    found.match && el('span', 'match', excerptWords(found.match)),
    el('span', 'meta',
      el('span', '', `${kind} `, name(shortId(found.id), 'id')),
      found.incidents > 1 && el('span', '', `${found.incidents} incidents merged`),
      found.calls > 1 && el('span', '', counted(found.calls, 'call')),
      el('span', '', counted(found.events, 'event')),
      found.agencies.map(agency => name(agency)))));
}

/**
 * Lists what a search finds, page by page. It goes on by itself while it has nothing new to show.
 * @param {URLSearchParams} terms @param {AbortSignal} signal @param {Child} ifNone
 * @param {(results: Found[]) => void} onPage
 */
export function resultList(terms, signal, ifNone, onPage = () => {}) {
  const list = el('ol', 'results');
  const foot = el('div', 'foot');
  const seen = new Set();
  /** @param {string} after @param {string | null} reached @param {boolean} takesFocus */
  const more = async (after, reached, takesFocus) => {
    fill(foot, loading(reached ? ['Searching before ', time(reached, 'minute'), '…']
      : 'Searching…'));
    /** @type {Page} */
    let page;
    try {
      page = await json(`search?${terms}&after=${after}`, {signal});
    } catch (error) {
      fill(foot, failure(error, () => more(after, reached, takesFocus)));
      return;
    }
    const {next} = page;
    const fresh = page.results.filter(found => !seen.has(found.key) && seen.add(found.key));
    const rows = fresh.map(resultRow);
    add(list, rows);
    onPage(fresh);
    if (takesFocus && rows.length) rows[0].getElementsByTagName('a')[0].focus();
    fill(foot,
      next ? [button('Show more', () => more(next, page.reached, true)),
        page.reached && el('p', 'quiet', 'Searched back to ', time(page.reached, 'minute'))]
        : seen.size ? el('p', 'quiet', `That is all: ${counted(seen.size, 'result')}.`) : ifNone,
      page.hasLongTexts && warning('Of some very long texts, only the start can be searched.'));
    if (next && !fresh.length) more(next, page.reached, takesFocus);
  };
  more('', null, false);
  return el('div', '', list, foot);
}

/** @param {Visit} visit */
function searchForm({params, signal}) {
  const box = el('input', {type: 'search', name: 'q', value: params.get('q'), maxlength: '300',
    'aria-label': 'Search', placeholder: 'Words, an address, a phone or alarm number, or an id'});
  const start = timeField('From', 'start', params.get('start'), signal);
  const end = timeField('To', 'end', params.get('end'), signal);
  const agency = el('input', {name: 'agency', value: params.get('agency'), list: 'agencies',
    placeholder: 'Any'});
  const source = el('select', {name: 'source'}, [['', 'Any'], ...Object.entries(SOURCES)].map(
    ([value, label]) => el('option', {value, selected: value === params.get('source')}, label)));
  const calls = el('input', {type: 'checkbox', name: 'calls', checked: params.has('calls')});
  const agencies = el('datalist', {id: 'agencies'});
  const submit = (area = params.get('area') || '') => go(address('', {
    q: box.value.trim(), start: start.value(), end: end.value(), agency: agency.value.trim(),
    source: source.value, calls: calls.checked ? 'yes' : '', area}));
  const isOpen = FILTERS.some(key => params.has(key)) || matchMedia('(min-width: 900px)').matches;
  const node = form(submit, 'card search',
    el('div', 'ask', box, el('button', 'primary', 'Search')),
    el('details', {open: isOpen}, el('summary', '', 'Filters'),
      el('div', 'fields', start.node, end.node, field('Agency', agency), field('Source', source),
        el('label', 'check', calls, 'Include calls with no incident'), agencies)));
  node.setAttribute('role', 'search');
  return {node, box, agencies, submit};
}

/** @param {Chart} chart @param {Visit} visit @param {(area: string) => void} submit */
function areaTools(chart, {params, signal}, submit) {
  const hint = el('p', {class: 'quiet', role: 'status'});
  /** @param {boolean} isCircle @param {string} words */
  const begin = (isCircle, words) => {
    chart.draw(isCircle, submit);
    fill(hint, `${words} Or move the map with the arrow keys and press Enter. Escape cancels.`);
  };
  addEventListener('keydown', event => {
    if (event.key !== 'Escape') return;
    chart.stopDrawing();
    fill(hint);
  }, {signal});
  return [el('div', 'actions',
    button('Draw a circle', () => begin(true, 'Click its centre, and then its edge.')),
    button('Draw a polygon', () => begin(false, 'Click each corner, and then the first again.')),
    button('Use this view', () => submit(chart.viewArea())),
    params.has('area') && button('Clear the area', () => submit(''))), hint];
}

/** @param {Visit} visit */
export function showSearch(visit) {
  const {root, params, session, signal} = visit;
  const terms = new URLSearchParams([...params].filter(([key]) => TERMS.includes(key)));
  const isAsked = String(terms) !== '';
  const {node, box, agencies, submit} = searchForm(visit);
  const chart = new Chart(visit);
  const known = new Set();
  /** @param {Found[]} results */
  const onPage = results => {
    for (const found of results) {
      add(agencies, found.agencies.filter(agency => !known.has(agency) && known.add(agency))
        .map(value => el('option', {value})));
      if (!found.position) continue;
      chart.addPoint(found.position, found.source || 'call',
        () => el('span', '', excerptWords(found.headline)), () => go(addressOfFound(found)));
    }
    if (results.length) chart.fit();
  };
  const ifNone = isAsked
    ? empty('Nothing was found',
      'All the words must be in one record. Try fewer, or a wider period.')
    : empty('There are no incidents yet', 'They appear here as soon as they are logged.');
  fill(root, node, limitNotice(session), el('div', 'columns',
    el('section', 'card',
      el('div', 'title', el('h1', '', isAsked ? 'Results' : 'Recent incidents'),
        isAsked && el('a', {href: '#/'}, 'Clear the search')),
      resultList(terms, signal, ifNone, onPage)),
    el('aside', '', card('Search an area', chart.node, areaTools(chart, visit, submit)))));
  chart.addArea(params.get('area') || '');
  chart.fit();
  if (matchMedia('(hover: hover)').matches) box.focus({preventScroll: true});
}
