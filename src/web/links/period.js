// What the alarm-link report and the trail share: an operator and a period, and the alarms' names.
import {add, address, button, el, field, form, go, name} from '../dom.js';
import {time, timeField} from '../time.js';

/** @type {Record<string, string>} */
export const ALARM_KINDS = {live: 'Live alarms', test: 'Test alarms', unusable: 'Unusable alarms'};
/** @type {Record<string, string>} */
export const ALARM_OUTCOMES = {accepted: 'Accepted', refused: 'Refused',
  undelivered: 'OK not delivered', unanswered: 'Not answered'};

/**
 * It ends an hour from now, so that a page that has stood open still leads to the newest records.
 * @param {number} days @returns {LinkPeriod}
 */
export function lastDays(days) {
  const minute = Math.floor(Date.now() / 60000) * 60000;
  return {operator: '', start: new Date(minute - days * 86400000).toISOString(),
    end: new Date(minute + 3659999).toISOString()};
}

/** @param {URLSearchParams} params @returns {LinkPeriod} */
export function periodOf(params) {
  const week = lastDays(7);
  return {operator: params.get('operator') || '', start: params.get('start') || week.start,
    end: params.get('end') || week.end};
}

/** @param {string} title @param {LinkPeriod} period @param {Child} actions */
export function periodHead(title, {operator, start, end}, actions) {
  return el('div', 'head', el('div', '', el('p', 'kind', title),
    el('h1', '', name(operator || 'All operators')),
    el('p', 'meta', el('span', '', time(start), ' to ', time(end)))), actions);
}

/** @param {LinkPeriod} period @param {AbortSignal} signal */
export function periodForm(period, signal) {
  const operator = el('select', {name: 'operator'}, el('option', {value: ''}, 'All operators'),
    period.operator && el('option', {value: period.operator, selected: true}, period.operator));
  const start = timeField('From', 'start', period.start, signal);
  const end = timeField('To', 'end', period.end, signal);
  start.input.required = end.input.required = true;
  /** @param {string} view */
  const show = view =>
    go(address(view, {operator: operator.value, start: start.value(), end: end.value()}));
  /** @type {HTMLFormElement} */
  const node = form(() => show('link-report'), 'link-period',
    field('Operator', operator), start.node, end.node,
    el('div', 'actions', el('button', 'primary', 'Show the report'),
      button('Show the trail', () => node.reportValidity() && show('trail'))));
  /** @param {Operator[]} operators */
  const addOperators = operators => add(operator, operators
    .filter(({id}) => ![...operator.options].some(option => option.value === id))
    .map(({id}) => el('option', {value: id}, id)));
  return {node, addOperators};
}
