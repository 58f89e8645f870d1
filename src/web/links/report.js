// The alarm-link report: how an operator's link did in a period. Each figure leads to the trail.
import {ApiError, json} from '../api.js';
import {
  address, button, card, counted, el, empty, fill, limitNotice, loading, name, warning,
} from '../dom.js';
import {exportLinks} from '../export.js';
import {duration, format, time} from '../time.js';
import {ALARM_KINDS, ALARM_OUTCOMES, periodForm, periodHead, periodOf} from './period.js';

/** An outage's link shows the trail from this long before it, to take in its cause. */
const LEAD_MILLISECONDS = 180000;

/**
 * Rounded down, so that only a link with no outage has 100%.
 * @param {number | null} share
 */
function percent(share) {
  return share === null ? 'Not measured' : `${Math.floor(share * 100000) / 1000}%`;
}

/** @param {number} seconds */
function downTime(seconds) {
  return seconds > 0 && seconds < 1 ? 'under 1 s' : duration(seconds * 1000);
}

/** @param {number | null} wait */
function milliseconds(wait) {
  return wait === null ? 'No alarms'
    : `${wait.toLocaleString('en', {maximumFractionDigits: 1})} ms`;
}

/** @param {string[]} titles those that begin with # are of numbers @param {Child[][]} rows */
function table(titles, rows) {
  /** @param {number} at */
  const style = at => titles[at][0] === '#' ? 'number' : '';
  return el('table', '',
    el('thead', '', el('tr', '', titles.map((title, at) =>
      el('th', {scope: 'col', class: style(at)}, title.replace('#', ''))))),
    el('tbody', '', rows.map(cells =>
      el('tr', '', cells.map((cell, at) => el('td', style(at), cell))))));
}

/** @param {Child[]} words */
function small(...words) {
  return el('span', 'quiet below', words);
}

class ReportPage {
  /** @param {LinkReport} report @param {LinkPeriod} period */
  constructor(report, period) {
    this.report = report;
    this.period = period;
    /** @type {LinkUptime[]} */
    this.links = report.pairs.flatMap(pair => [
      {...pair, outages: report.outages.filter(({operator}) => operator === pair.operator)},
      ...report.circuits.filter(({operator}) => operator === pair.operator)]);
    this.namesNodes = new Set(report.circuits.map(({node}) => node)).size > 1;
  }

  /** @param {Record<string, string>} terms */
  trail(terms = {}) {
    return address('trail', {...this.period, ...terms});
  }

  /** @param {string} operator @param {string} from @param {string} to */
  trailAround(operator, from, to) {
    return this.trail({operator,
      start: new Date(Date.parse(from) - LEAD_MILLISECONDS).toISOString(),
      end: new Date(Date.parse(to) + LEAD_MILLISECONDS).toISOString()});
  }

  /** @param {number} count @param {Record<string, string>} terms */
  count(count, terms) {
    return count ? el('a', {href: this.trail(terms)}, count.toLocaleString('en'))
      : el('span', 'none', '0');
  }

  /** @param {LinkUptime} link */
  nameOf({operator, listener, node = ''}) {
    return el('span', listener ? 'circuit' : 'pair', !this.period.operator && [name(operator), ' '],
      listener ? ['Circuit ', name(listener), this.namesNodes && small(name(node))] : 'The pair');
  }

  tiles() {
    const {uptime, pairs, alarms, repeats, refused, ackMilliseconds: wait} = this.report;
    const outages = pairs.reduce((sum, pair) => sum + pair.outageCount, 0);
    const down = pairs.reduce((sum, pair) => sum + pair.downSeconds, 0);
    const {operator} = this.period;
    const bounds = wait.lowerBounds ? `; ${counted(wait.lowerBounds, 'lower bound')}` : '';
    /** @param {string} title @param {string} value @param {string} note @param {string} href */
    const tile = (title, value, note, href, isBad = false) =>
      el('a', {href, class: `card figure ${isBad ? 'down' : ''}`},
        el('span', 'quiet', title), el('strong', '', value), el('span', 'quiet', note));
    return el('div', 'figures',
      tile(operator ? 'Uptime of the pair' : 'Uptime of the pairs', percent(uptime),
        outages ? `${counted(outages, 'outage')}, ${downTime(down)} in all`
          : uptime === null ? '' : 'No outage', this.trail(), outages > 0),
      tile('Live alarms', alarms.toLocaleString('en'),
        `${counted(repeats, 'repeat')} among them`, this.trail({alarms: 'live'})),
      tile('Refused', refused.toLocaleString('en'),
        'Live, test and unusable alarms',
        this.trail({alarms: 'all', outcome: 'refused'}), refused > 0),
      tile('Median time to Acknowledge', milliseconds(wait.median),
        wait.max === null ? '' : `Longest ${milliseconds(wait.max)}${bounds}`,
        wait.slowest ? this.trailAround(operator, wait.slowest, wait.slowest) : this.trail()));
  }

  /** @param {LinkUptime} link @param {number} from @param {number} to */
  strip(link, from, to) {
    /** @param {{start: string, end: string}} span @param {string} style @param {string} title */
    const part = ({start, end}, style, title) => {
      const node = el('span', {class: style, title});
      node.style.left = `min(${100 * (Date.parse(start) - from) / (to - from)}%, 100% - 3px)`;
      node.style.width = `${100 * (Date.parse(end) - Date.parse(start)) / (to - from)}%`;
      return node;
    };
    return el('div', {class: 'strip', 'aria-hidden': 'true'},
      link.uptime !== null && part(link, 'up', 'Up'), link.outages.map(outage =>
        part(outage, 'down', `${format(outage.start, 'second')}: ${outage.cause}`)));
  }

  uptimes() {
    if (!this.links.length) {
      return card('Uptime', empty('There is no link to measure',
        'None is known to have been opened by the end of this period.'));
    }
    const from = Math.min(...this.links.map(link => Date.parse(link.start)));
    const to = Math.max(...this.links.map(link => Date.parse(link.end)));
    const rows = this.links.map(link => el('li', '', this.nameOf(link), this.strip(link, from, to),
      el('span', 'number',
        el('a', {href: this.trail({operator: link.operator})}, percent(link.uptime)),
        small(link.outageCount
          ? `${counted(link.outageCount, 'outage')}, ${downTime(link.downSeconds)}`
          : 'No outage'))));
    return card('Uptime', el('ul', 'uptimes', rows),
      el('p', 'axis quiet', [from, to].map(instant => time(new Date(instant).toISOString()))),
      el('p', 'quiet', 'The pair is up while any of its circuits is. Time before a link’s first ' +
        'contact, and time still to come, is not measured.'));
  }

  /** @param {LinkUptime} link @param {LinkOutage} outage @returns {Child[]} */
  outageRow(link, {start, end, seconds, lasts, began = start, cause, kind, reason, lastHeard}) {
    const isUncertain = ['timeout', 'killed', 'silent'].includes(kind);
    return [
      [el('a', {href: this.trailAround(link.operator, began, end)}, time(start)),
        small(lasts ? 'still down at ' : 'to ', time(end))],
      this.nameOf(link), downTime(seconds),
      [cause, reason && small(name(reason)), began !== start && small('It began ', time(began)),
        isUncertain && lastHeard && small('The operator was last heard ', time(lastHeard))]];
  }

  outages() {
    const all = this.links.flatMap(link => link.outages.map(outage => ({link, outage})))
      .sort((a, b) => Date.parse(a.outage.start) - Date.parse(b.outage.start));
    return all.length > 0 && el('section', 'card outages', el('h2', '', 'Outages'),
      table(['When', 'Link', '#Down for', 'Cause'],
        all.map(({link, outage}) => this.outageRow(link, outage))));
  }

  alarms() {
    const outcomes = Object.keys(ALARM_OUTCOMES);
    const rows = Object.keys(ALARM_KINDS).map(alarms => {
      const counts = this.report.outcomes[alarms];
      return [ALARM_KINDS[alarms],
        this.count(outcomes.reduce((sum, outcome) => sum + counts[outcome], 0), {alarms}),
        ...outcomes.map(outcome => this.count(counts[outcome], {alarms, outcome}))];
    });
    return el('section', 'card outcomes', el('h2', '', 'Alarms by outcome'),
      table(['Kind', '#All', ...outcomes.map(outcome => `#${ALARM_OUTCOMES[outcome]}`)], rows),
      el('p', 'quiet', 'Repeats among the live alarms: ',
        this.count(this.report.repeats, {alarms: 'live', repeat: '1'}),
        '. The time to Acknowledge runs from an alarm’s arrival until its Acknowledge was sent.',
        this.report.ackMilliseconds.lowerBounds > 0 && ' A lower bound leaves out the commit: ' +
          'no later record of the link says when that Acknowledge was sent.'));
  }

  deviations() {
    const rows = this.report.deviations.map(({kind, example, count, first, last}) => [
      [name(example), small(time(first), last !== first && [' to ', time(last)])],
      this.count(count, {deviation: kind || 'all'})]);
    return el('section', 'card deviations', el('h2', '', 'Deviations'),
      rows.length ? table(['First example', '#Times'], rows) : el('p', 'quiet', 'None was seen.'));
  }

  draw() {
    return [this.report.cautions.map(words => warning(words)), this.tiles(), this.uptimes(),
      this.outages(), el('div', 'halves', this.alarms(), this.deviations())];
  }
}

/** @param {ViewContext} view */
export async function showLinkReport({root, params, session, signal}) {
  const period = periodOf(params);
  const terms = new URLSearchParams(period);
  const choice = periodForm(period, signal);
  const outcome = el('div');
  const actions = exportLinks(terms, outcome, 'reports/cfats.csv');
  const body = el('div', '', loading('Reading the trail…'));
  actions.append(button('Print', () => print()));
  root.className = 'link-report';
  fill(root, periodHead('Alarm-link report', period, actions), outcome, choice.node,
    limitNotice(session), body);
  // The form still works for this operator if the list of them fails.
  json('links', {signal}).then(({operators}) => choice.addOperators(operators), () => null);
  try {
    fill(body, new ReportPage(await json(`reports/cfats?${terms}`, {signal}), period).draw());
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 404) throw error;
    fill(body, empty('There is no such operator', 'It is not in the settings or in the trail.'));
  }
}
