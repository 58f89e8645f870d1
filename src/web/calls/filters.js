// The form that searches and filters the call list.
import {address, button, el, field, fill, form, name} from '../dom.js';
import {timeField} from '../time.js';
import {MEDIA, OUTCOMES} from './columns.js';
import {LINKED_FILTERS, PERIODS, hasFilters} from './query.js';

const CUSTOM = 'custom';
const NAMES = /** @type {const} */ (['agency', 'agent', 'position']);

/** Offers the agencies, agents and positions of the calls seen so far, as lists named `all-KEY`. */
export function suggestions() {
  const lists = NAMES.map(key =>
    ({key, seen: new Set(), node: el('datalist', {id: `all-${key}`})}));
  /** @param {Call[]} calls */
  const learn = calls => {
    for (const {key, seen, node} of lists) {
      const before = seen.size;
      for (const call of calls) if (call[key]) seen.add(call[key]);
      if (seen.size > before) fill(node, [...seen].sort().map(value => el('option', {value})));
    }
  };
  return {nodes: lists.map(list => list.node), learn};
}

/**
 * A value that is no single choice, such as a list from a link, becomes one.
 * @param {string} key @param {Record<string, string>} labels @param {URLSearchParams} params
 */
function choice(key, labels, params) {
  const chosen = params.get(key) || '';
  const options = new Map([['', 'Any'], ...Object.entries(labels)]);
  if (!options.has(chosen)) {
    options.set(chosen, chosen.split(',').map(one => options.get(one) || one).join(' or '));
  }
  return el('select', {name: key}, [...options].map(([value, label]) =>
    el('option', {value, selected: value === chosen}, label)));
}

/** @param {URLSearchParams} params @param {AbortSignal} signal */
function periodFields(params, signal) {
  const start = timeField('From', 'start', params.get('start'), signal);
  const end = timeField('To', 'end', params.get('end'), signal);
  const chosen = params.get('period') || (params.get('start') || params.get('end') ? CUSTOM : '');
  const options = [['', 'All time'], ...[...PERIODS].map(([key, [label]]) => [key, label]),
    [CUSTOM, 'From and to…']];
  const select = el('select', {name: 'period'}, options.map(([value, label]) =>
    el('option', {value, selected: value === chosen}, label)));
  const bounds = el('div', {class: 'fields', hidden: chosen !== CUSTOM}, start.node, end.node,
    el('button', '', 'Apply'));
  select.addEventListener('change', () => {
    bounds.hidden = select.value !== CUSTOM;
  });
  const values = () => select.value === CUSTOM
    ? {period: '', start: start.value(), end: end.value()}
    : {period: select.value, start: '', end: ''};
  return {select, bounds, values};
}

/**
 * @param {URLSearchParams} params @param {(changes: Record<string, string>) => void} change
 */
function linkedFilters(params, change) {
  return Object.entries(LINKED_FILTERS).map(([key, label]) => {
    const value = params.get(key);
    if (!value) return null;
    const words = value === 'true' ? label
      : `${label} ${value}${key.startsWith('answered') ? ' s' : ''}`;
    return el('button', {type: 'button', class: 'chip', onclick: () => change({[key]: ''}),
      'aria-label': `Remove the filter: ${words}`}, name(words));
  });
}

/**
 * @param {URLSearchParams} initial @param {(changes: Record<string, string>) => void} change
 * @param {AbortSignal} signal
 */
export function filterForm(initial, change, signal) {
  const box = el('input', {type: 'search', name: 'q', value: initial.get('q'), maxlength: '300',
    'aria-label': 'Search the calls', placeholder: 'Number, address or agent'});
  const period = periodFields(initial, signal);
  const [agency, agent, position] = NAMES.map(key => el('input', {name: key, list: `all-${key}`,
    value: initial.get(key), placeholder: 'Any', autocomplete: 'off'}));
  const outcome = choice('outcome', OUTCOMES, initial);
  const medium = choice('medium', MEDIA, initial);
  const controls = [box, agency, agent, position, outcome, medium];
  const values = () => ({...period.values(),
    ...Object.fromEntries(controls.map(control => [control.name, control.value.trim()]))});
  const submit = () => change(values());
  for (const control of [period.select, ...controls]) control.addEventListener('change', submit);
  box.addEventListener('input', () => box.value || submit());
  const active = el('div', 'active');
  const summary = el('summary');
  const details = el('details', '', summary,
    el('div', 'fields choices', field('Period', period.select), field('Outcome', outcome),
      field('Medium', medium), field('Agency', agency), field('Agent', agent),
      field('Position', position)), period.bounds);
  const wide = matchMedia('(min-width: 900px)');
  const unfold = () => details.open = wide.matches;
  wide.addEventListener('change', unfold, {signal});
  unfold();
  const node = form(submit, 'card search call-filters',
    el('div', 'ask', box, el('button', 'primary', 'Search')), details, active);
  node.setAttribute('role', 'search');
  /** @param {URLSearchParams} params @param {URLSearchParams} terms */
  const describe = (params, terms) => {
    const count = [period.select, ...controls.slice(1)].filter(control => control.value).length;
    fill(summary, count ? `Filters (${count} set)` : 'Filters');
    const forSearch = new URLSearchParams([...terms].filter(([key]) =>
      ['q', 'start', 'end', 'agency'].includes(key)));
    forSearch.set('calls', 'yes');
    fill(active, linkedFilters(params, change),
      NAMES.some(key => terms.has(key)) && !terms.has('withTransfers') &&
        button('Include transfers received', () => change({withTransfers: 'true'})),
      terms.has('q') && el('a', {href: address('search', forSearch)},
        'Search all events and texts for “', name(terms.get('q') || ''), '”'),
      hasFilters(params) && el('a', {href: '#/'}, 'Clear the filters'));
  };
  return {node, describe};
}
