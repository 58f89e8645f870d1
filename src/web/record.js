// One record in full: its fields, notes, original bytes and proof.
import {eventPath, json, request} from './api.js';
import {
  add, addressOf, el, failure, fill, idLink, load, loading, name, pairs, sourceTag,
} from './dom.js';
import {shapeWords} from './map.js';
import {isOriginal, judge} from './proof.js';
import {time} from './time.js';

const SHOWN_BYTES = 200000;
const UNSHOWN_DETAILS = ['Bytes', 'LogId', 'StateKey', 'StateValue'];
const TRANSPORT = ['Connection', 'Listener', 'StreamOffset', 'PostedBy', 'CarriedBy', 'Defaults'];

/**
 * "AlarmNumber" gives "Alarm number".
 * @param {string} key
 */
function label(key) {
  return key.replace(/(ZH|Chinese)$/, ' (Chinese)').replace(/English$/, '')
    .replace(/([a-z])([A-Z])(?=[a-z])/g, (_, before, capital) =>
      `${before} ${capital.toLowerCase()}`);
}

/** @param {Record<string, string>} values @param {boolean} ofTransport */
function valueRows(values, ofTransport = false) {
  return Object.entries(values)
    .filter(([key]) => !UNSHOWN_DETAILS.includes(key) && TRANSPORT.includes(key) === ofTransport)
    .map(([key, value]) => /** @type {[string, Child]} */ ([label(key), name(value)]));
}

/** @param {string} text */
function block(text) {
  const cut = text.length > SHOWN_BYTES;
  return [el('pre', {tabindex: '0'}, text.slice(0, SHOWN_BYTES)),
    cut && el('p', 'quiet', 'Only the start is shown. Download the original for the rest.')];
}

/** @param {Facts} facts */
function header(facts) {
  /** @param {string | null} text */
  const said = text => text && name(text);
  return [el('h3', '', 'Who logged it'), pairs([
    ['Type', [name(facts.type), facts.direction && `, ${facts.direction}`]],
    ['Time', time(facts.timestamp, 'exact')],
    ['Logged', [time(facts.arrived, 'exact'), ' by ', name(facts.sender)]],
    ['Agency', said(facts.agencyId)],
    ['Element', said(facts.elementId)],
    ['Agent', said(facts.agencyAgentId)],
    ['Position', said(facts.agencyPositionId)],
    ['Other party', said(facts.otherElementAddress)],
    ['SIP Call-ID', said(facts.sipCallId)],
    ['Call', facts.callId && idLink('call', facts.callId)],
    ['Incident', facts.incidentId && idLink('incident', facts.incidentId)],
    ['Other incident', facts.otherIncidentId && idLink('incident', facts.otherIncidentId)],
    ['Record', [`No. ${facts.number}, `, idLink('event', facts.logId)]],
    ...valueRows(facts.details, true),
  ])];
}

/** @param {Facts} facts */
function content(facts) {
  /** @type {[string, Child][]} */
  const rows = [...valueRows(facts.fields), ...valueRows(facts.fields, true),
    ...valueRows(facts.details)];
  facts.addresses.forEach(address => rows.push(['Address', name(address)]));
  facts.locations.forEach(shape => rows.push(['Location', shapeWords(shape)]));
  return rows.length > 0 && [el('h3', '', 'What it says'), pairs(rows)];
}

/** @param {Facts} facts */
function notes(facts) {
  return facts.notes.length > 0 && [el('h3', '', 'Where it departs from the standard'),
    el('ul', 'notes', facts.notes.map(note => el('li', '', name(note))))];
}

/** @param {Facts} facts */
function text(facts) {
  return facts.text !== null && el('details', '', el('summary', '', 'Text'), block(facts.text));
}

/** @param {ArrayBuffer} bytes */
function decode(bytes) {
  const [first, second] = new Uint8Array(bytes);
  const charset = first === 0xfe || first === 0 ? 'utf-16be'
    : first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
  return new TextDecoder(charset).decode(bytes.slice(0, 4 * SHOWN_BYTES + 4));
}

/** @param {Facts} facts @param {AbortSignal} signal */
function original(facts, signal) {
  const path = `${eventPath(facts.logId)}/original`;
  const body = el('div');
  const node = el('details', 'original', el('summary', '', 'Original bytes'), body);
  node.addEventListener('toggle', () => load(body, 'Loading…', async () => {
    const bytes = await (await request(path, {signal})).arrayBuffer();
    if (!await isOriginal(facts, bytes)) throw new Error('These bytes are not the sealed ones.');
    return [block(decode(bytes)), el('p', 'quiet',
      `${bytes.byteLength.toLocaleString('en')} bytes, with SHA-256 `,
        el('span', 'id', facts.sha256),
      '. ', el('a', {href: `api/${path}`, download: `record-${facts.number}`}, 'Download'))];
  }), {once: true});
  return node;
}

/** @param {Facts} facts @param {AbortSignal} signal */
function proof(facts, signal) {
  const node = el('div', 'proof', loading('Checking the proof…'));
  json(`${eventPath(facts.logId)}/proof`, {signal})
    .then(given => judge(facts, given, signal))
    .then(words => fill(node, el('p', 'sealed', words)))
    .catch(error => fill(node, failure(`Not proved: ${error.message}`)));
  return node;
}

/**
 * The parts of an open record, in order. One that has nothing to show gives nothing.
 * @type {((facts: Facts, signal: AbortSignal) => Child)[]}
 */
const PARTS = [proof, content, notes, header, text, original];

/** @param {string} logId @param {AbortSignal} signal */
export function recordPanel(logId, signal) {
  const node = el('div', 'record');
  load(node, 'Opening the record…', async () => {
    const facts = await json(eventPath(logId), {signal});
    return PARTS.map(part => part(facts, signal));
  });
  return node;
}

/** @param {Visit} visit */
export async function showRecord({root, id, signal}) {
  /** @type {Facts} */
  const facts = await json(eventPath(id), {signal});
  const [kind, parent] = facts.incidentId ? ['incident', facts.incidentId] : ['call', facts.callId];
  const head = el('div', 'head', el('div', '',
    el('p', 'kind', 'Record ', sourceTag(facts.source)), el('h1', '', facts.sentence)));
  add(head, parent && el('div', 'actions', el('a',
    {class: 'button', href: addressOf(kind, parent, {event: facts.logId})},
      `Show in its ${kind}`)));
  fill(root, head, el('div', 'card', el('div', 'record', PARTS.map(part => part(facts, signal)))));
}
