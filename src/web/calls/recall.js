// Instant recall, and the panel at the foot of the call list in which a call plays.
import {json} from '../api.js';
import {
  addressOf, button, el, failure, field, fill, form, loading, name, warning,
} from '../dom.js';
import {playCall} from '../player.js';
import {time, withStorage} from '../time.js';

const REMEMBERED = 4;
/** @type {Record<string, string>} */
const TROUBLES = {
  failed: 'The recording failed, so this may not be the whole call.',
  incomplete: 'The recording has gaps, so this is not the whole call.',
  silent: 'The recording is silent.',
};

/** @typedef {[kind: string, who: string]} Recall the kind is agent or position */

export class PlayerPanel {
  /** @param {(call: Call | null) => void} onChange @param {AbortSignal} signal */
  constructor(onChange, signal) {
    this.onChange = onChange;
    this.playing = new AbortController();
    /** @type {Element | null} where the focus returns to */
    this.opener = null;
    this.node = el('section', {class: 'card now-playing', 'aria-label': 'Player', hidden: true,
      onkeydown: event => event.key === 'Escape' && this.close()});
    signal.addEventListener('abort', () => this.playing.abort());
  }

  close() {
    this.playing.abort();
    this.node.hidden = true;
    this.node.replaceChildren();
    if (this.opener instanceof HTMLElement) this.opener.focus({preventScroll: true});
    this.onChange(null);
  }

  /**
   * Stops what was playing.
   * @param {(signal: AbortSignal) => Promise<{call: Call, note?: Child}>} find
   */
  async play(find) {
    this.playing.abort();
    this.playing = new AbortController();
    const {signal} = this.playing;
    if (!this.node.contains(document.activeElement)) this.opener = document.activeElement;
    const heading = el('div', 'about');
    const body = el('div', '', loading('Finding the call…'));
    fill(this.node, el('div', 'title', heading, button('Close', () => this.close())), body);
    this.node.hidden = false;
    this.onChange(null);
    try {
      const {call, note} = await find(signal);
      if (signal.aborted) return;
      const trouble = TROUBLES[call.recording || ''];
      fill(heading, el('h2', '', name(call.caller || 'Unknown caller')),
        el('p', 'meta', time(call.start),
          [call.address, call.agent, call.position].map(text => text && name(text)),
          el('a', {href: addressOf('call', call.callId)}, 'Open the call')),
        note, trouble && warning(trouble));
      this.onChange(call);
      await playCall(call.callId, body, signal);
    } catch (error) {
      if (!signal.aborted) fill(body, failure(error, () => this.play(find)));
    }
  }
}

/** @param {Recall} recall @param {AbortSignal} signal */
async function latestCall([kind, who], signal) {
  const terms = new URLSearchParams({[kind]: who, withTransfers: 'true', limit: '1'});
  /** @returns {Promise<Call | undefined>} */
  const first = async () => (await json(`calls?${terms}`, {signal})).calls[0];
  const latest = await first();
  if (!latest) throw new Error(`The ${kind} “${who}” has answered no call.`);
  if (latest.hasRecording) return {call: latest};
  terms.set('hasRecording', 'true');
  const call = await first();
  if (!call) throw new Error(`No call of the ${kind} “${who}” has a recording.`);
  return {call, note: warning(el('span', '', 'This is an earlier call. The latest, at ',
    time(latest.start, 'clock'), ', has no recording.'))};
}

/** @param {string} key @returns {Recall[]} the latest first */
function remembered(key) {
  const saved = withStorage(storage => JSON.parse(storage.getItem(key) || '[]'));
  return Array.isArray(saved) ? saved.filter(one => Array.isArray(one) &&
    ['agent', 'position'].includes(one[0]) && typeof one[1] === 'string') : [];
}

/** @param {Session} session @param {PlayerPanel} panel */
export function recallCard(session, panel) {
  const key = `recall ${session.user}`;
  let recalls = remembered(key);
  const kind = el('select', {name: 'recallBy'}, el('option', {value: 'agent'}, 'Agent'),
    el('option', {value: 'position'}, 'Position'));
  const who = el('input', {name: 'recall', required: true, autocomplete: 'off'});
  const others = el('div', 'others');
  const suggest = () => who.setAttribute('list', `all-${kind.value}`);
  /** @param {Recall} recall */
  const play = recall => panel.play(signal => latestCall(recall, signal));
  const draw = () => {
    [kind.value, who.value] = recalls[0] || ['agent', ''];
    suggest();
    fill(others, recalls.slice(1).map(recall => el('button', {type: 'button', class: 'again',
      'aria-label': `Play the latest call of the ${recall.join(' ')}`,
      onclick: () => play(recall)}, name(recall[1]))));
  };
  const submit = () => {
    /** @type {Recall} */
    const recall = [kind.value, who.value.trim()];
    if (!recall[1]) return;
    recalls = [recall, ...recalls.filter(one => String(one) !== String(recall))]
      .slice(0, REMEMBERED);
    withStorage(storage => storage.setItem(key, JSON.stringify(recalls)));
    draw();
    play(recall);
  };
  kind.addEventListener('change', suggest);
  draw();
  return form(submit, 'card recall', el('div', 'title', el('h2', '', 'Instant recall'), others),
    el('div', 'fields', field('Latest call of', kind), field('Name', who),
      el('button', 'primary again', 'Play')));
}
