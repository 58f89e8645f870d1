// The search view: the search box, its filters, the results and their map.
import {json} from './api.js';
import {
  SOURCES, add, address, addressOf, button, card, counted, el, empty, failure, field, fill, form,
  go, limitNotice, loading, name, shortId, sourceTag, warning,
} from './dom.js';
import {MapView} from './map.js';
import {duration, time, timeField} from './time.js';

const FILTERS = ['start', 'end', 'arrivedStart', 'arrivedEnd', 'agency', 'source', 'calls'];
const TERMS = ['q', 'area', ...FILTERS];

/** @param {Excerpt | null} excerpt */
function excerptText(excerpt) {
  return excerpt ? excerpt.sentence || `Damaged record: ${excerpt.error}` : '';
}

/** @param {SearchResult} result */
function addressOfResult(result) {
  const event = result.kind !== 'event' && result.match && result.match.logId;
  return addressOf(result.kind, result.id, {event: event || ''});
}

/** @param {SearchResult} result */
function resultRow(result) {
  const span = Date.parse(result.last) - Date.parse(result.first);
  const kind = {incident: 'Incident', call: 'Call with no incident'}[result.kind] || 'Record';
  return el('li', '', el('a', {class: 'result', href: addressOfResult(result)},
    el('span', 'when', result.source && sourceTag(result.source), time(result.first, 'minute'),
      span >= 60000 && el('span', '', `over ${duration(span)}`)),
    el('span', 'headline', excerptText(result.headline)),
    result.match && el('span', 'match', excerptText(result.match)),
    el('span', 'meta',
      el('span', '', `${kind} `, name(shortId(result.id), 'id')),
      result.incidents > 1 && el('span', '', `${result.incidents} incidents merged`),
      result.calls > 1 && el('span', '', counted(result.calls, 'call')),
      el('span', '', counted(result.events, 'event')),
      result.agencies.map(agency => name(agency)))));
}

/**
 * Lists what a search finds, page by page. If a page adds nothing new, it fetches the next.
 * @param {URLSearchParams} terms @param {AbortSignal} signal @param {Child} ifNone
 * @param {(results: SearchResult[]) => void} onPage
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
    const fresh = page.results.filter(result => !seen.has(result.key) && seen.add(result.key));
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

/** @param {ViewContext} view */
function searchForm({params, signal}) {
  const box = el('input', {type: 'search', name: 'q', value: params.get('q'), maxlength: '300',
    'aria-label': 'Search', placeholder: 'Words, an address, a phone or alarm number, or an id'});
  const start = timeField('From', 'start', params.get('start'), signal);
  const end = timeField('To', 'end', params.get('end'), signal);
  const arrivedStart =
    timeField('Arrived from', 'arrivedStart', params.get('arrivedStart'), signal);
  const arrivedEnd = timeField('Arrived to', 'arrivedEnd', params.get('arrivedEnd'), signal);
  const agency = el('input', {name: 'agency', value: params.get('agency'), list: 'agencies',
    placeholder: 'Any'});
  const source = el('select', {name: 'source'}, [['', 'Any'], ...Object.entries(SOURCES)].map(
    ([value, label]) => el('option', {value, selected: value === params.get('source')}, label)));
  const calls = el('input', {type: 'checkbox', name: 'calls', checked: params.has('calls')});
  const agencies = el('datalist', {id: 'agencies'});
  const submit = (area = params.get('area') || '') => go(address('search', {
    q: box.value.trim(), start: start.value(), end: end.value(), agency: agency.value.trim(),
    arrivedStart: arrivedStart.value(), arrivedEnd: arrivedEnd.value(),
    source: source.value, calls: calls.checked ? 'yes' : '', area}));
  const isOpen = FILTERS.some(key => params.has(key)) || matchMedia('(min-width: 900px)').matches;
  const node = form(submit, 'card search',
    el('div', 'ask', box, el('button', 'primary', 'Search')),
    el('details', {open: isOpen}, el('summary', '', 'Filters'),
      el('div', 'fields', start.node, end.node, field('Agency', agency), field('Source', source),
        el('label', 'check', calls, 'Include calls with no incident'), agencies),
      el('div', 'fields', arrivedStart.node, arrivedEnd.node)));
  node.setAttribute('role', 'search');
  return {node, box, agencies, submit};
}

/** @param {MapView} mapView @param {ViewContext} view @param {(area: string) => void} submit */
function areaTools(mapView, {params, signal}, submit) {
  const hint = el('p', {class: 'quiet', role: 'status'});
  /** @param {boolean} isCircle @param {string} words */
  const begin = (isCircle, words) => {
    mapView.draw(isCircle, submit);
    fill(hint, `${words} Or move the map with the arrow keys and press Enter. Escape cancels.`);
  };
  addEventListener('keydown', event => {
    if (event.key !== 'Escape') return;
    mapView.stopDrawing();
    fill(hint);
  }, {signal});
  return [el('div', 'actions',
    button('Draw a circle', () => begin(true, 'Click its centre, and then its edge.')),
    button('Draw a polygon', () => begin(false, 'Click each corner, and then the first again.')),
    button('Use this view', () => submit(mapView.viewArea())),
    params.has('area') && button('Clear the area', () => submit(''))), hint];
}

/** @param {ViewContext} view */
export function showSearch(view) {
  const {root, params, session, signal} = view;
  const terms = new URLSearchParams([...params].filter(([key]) => TERMS.includes(key)));
  const hasTerms = String(terms) !== '';
  const {node, box, agencies, submit} = searchForm(view);
  const mapView = new MapView(view);
  const known = new Set();
  /** @param {SearchResult[]} results */
  const onPage = results => {
    for (const result of results) {
      add(agencies, result.agencies.filter(agency => !known.has(agency) && known.add(agency))
        .map(value => el('option', {value})));
      if (!result.position) continue;
      mapView.addPoint(result.position, result.source || 'call',
        () => el('span', '', excerptText(result.headline)), () => go(addressOfResult(result)));
    }
    if (results.length) mapView.fit();
  };
  const ifNone = hasTerms
    ? empty('Nothing was found',
      'All the words must be in one record. Try fewer, or a wider period.')
    : empty('There are no incidents yet', 'They appear here as soon as they are logged.');
  fill(root, node, limitNotice(session), el('div', 'columns',
    el('section', 'card',
      el('div', 'title', el('h1', '', hasTerms ? 'Results' : 'Recent incidents'),
        hasTerms && el('a', {href: '#/search'}, 'Clear the search')),
      resultList(terms, signal, ifNone, onPage)),
    el('aside', '', card('Search an area', mapView.node, areaTools(mapView, view, submit)))));
  mapView.addArea(params.get('area') || '');
  mapView.fit();
  if (matchMedia('(hover: hover)').matches) box.focus({preventScroll: true});
}
