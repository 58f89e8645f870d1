// What a call's page leads with: who called, from where, who answered and how fast.
import {json} from '../api.js';
import {el, fill, load, name} from '../dom.js';
import {describeShape} from '../map.js';
import {answerTime, duration, time} from '../time.js';

/** @type {Record<string, string>} */
const TITLES = {voice: 'Voice call', text: 'Text call'};
/** @type {Record<string, string>} */
const UNANSWERED = {abandoned: 'Nobody', open: 'Nobody yet'};
/** @type {Record<string, string>} */
const RECORDINGS = {recording: 'being recorded', recorded: 'recorded', silent: 'recording silent',
  incomplete: 'recording incomplete', failed: 'recording failed'};

/** @param {string} label @param {Child} value @param {Child[]} remarks */
function fact(label, value, ...remarks) {
  return el('div', '', el('dt', '', label),
    el('dd', value ? 'value' : 'value unknown', value || 'Not logged'),
    el('dd', 'quiet', remarks.filter(Boolean).map((remark, at) => [at > 0 && ' · ', remark])));
}

/** @param {CallSummary} call */
function answer({outcome, agent, position, agency, answerSeconds, answered, transferred}) {
  if (outcome !== 'answered') {
    return fact('Answered by', UNANSWERED[outcome],
      outcome === 'abandoned' && el('span', 'tag alarm', 'Abandoned'));
  }
  const who = agent || agency;
  return [
    fact('Answered by', who && name(who), position && ['position ', name(position)],
      agent && agency && name(agency), transferred && 'then transferred'),
    fact('Time to answer', answerSeconds !== null && answerTime(answerSeconds),
      answered && ['at ', time(answered, 'clock')])];
}

/** @param {CallSummary} call @param {TimelineEvent[]} events */
function facts(call, events) {
  const {caller, address, durationSeconds: seconds, end, recording} = call;
  const shape = events.flatMap(event => (event.locations || []).slice(0, 1)).pop();
  const places = [address && name(address), shape && describeShape(shape)].filter(Boolean);
  const isTroubled = recording && !recording.startsWith('record');
  return el('dl', 'card facts',
    fact('Caller', caller && name(caller), ['at ', time(call.start, 'clock')]),
    fact('Location', places[0], places[1]),
    answer(call),
    fact('Duration', seconds !== null ? duration(1000 * seconds) : !end && 'No end logged',
      end && ['ended ', time(end, 'clock')],
      recording && el('span', isTroubled ? 'tag alarm' : '', RECORDINGS[recording] || recording)));
}

/**
 * It takes one request, and so one access record. An alarm or a radio call has no summary.
 * @param {Timeline} all @param {Element} title the page's heading @param {AbortSignal} signal
 */
export function callSummary({id, events}, title, signal) {
  if (!events.some(event => event.source === 'call' || event.recording)) return false;
  const node = el('div', 'call-summary');
  load(node, 'Loading the summary…', async () => {
    /** @type {{calls: CallSummary[], pendingRecords: number}} */
    const {calls: [call], pendingRecords} =
      await json(`calls?${new URLSearchParams({callId: id})}`, {signal});
    if (!call && pendingRecords) throw new Error('The summary of this call is not ready yet.');
    if (!call) return false;
    const medium = TITLES[call.medium || ''];
    if (medium && call.caller) fill(title, `${medium} from `, name(call.caller));
    return facts(call, events);
  });
  return node;
}
