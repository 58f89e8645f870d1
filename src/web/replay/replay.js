// Replays a timeline: all its audio and events under one playhead, which the page follows.
import {button, counted, el, fill, fold, load} from '../dom.js';
import {countUpTo} from './axis.js';
import {Player} from './playback.js';
import {firstStarts, openTracks, speakerOf} from './track.js';

const LANES = [
  {key: 'call', title: 'Call events', colour: '#6b7686'},
  {key: 'text', title: 'Texts', colour: '#4d86e8'},
  {key: 'location', title: 'Locations', colour: '#7a4fd0'},
  {key: 'alarm', title: 'Fire alarms', colour: '#d6402f'},
  {key: 'radio', title: 'Radio', colour: '#12876f'},
];
const HINT = 'Keys: Space plays, P and N go from event to event, the arrows move by 5 s, ' +
  'and − and + change the speed.';

/** Marks the last row that has happened, and keeps it in view. A row has its `data-time`. */
export class RowFollower {
  /** @param {HTMLElement} panel */
  constructor(panel) {
    this.panel = panel;
    /** @type {number | null} */
    this.instant = null;
    /** @type {{row: HTMLElement, time: number}[]} */
    this.rows = [];
    this.count = 0; // of the rows that have happened
    // Rows come and go with the tab and the filter, and those of a long list come in blocks.
    this.observer = new MutationObserver(changes => {
      const hasRows = changes.some(({addedNodes}) => [...addedNodes].some(node =>
        node instanceof Element && node.querySelector('[data-time]')));
      if (hasRows) this.collect();
    });
  }

  collect() {
    /** @type {NodeListOf<HTMLElement>} */
    const rows = this.panel.querySelectorAll('[data-time]');
    this.rows = [...rows].map(row => ({row, time: Date.parse(row.dataset.time || '')}))
      .sort((a, b) => a.time - b.time);
    for (const {row} of this.rows) {
      row.classList.remove('ahead');
      row.removeAttribute('aria-current');
    }
    this.count = this.rows.length;
    this.mark();
  }

  mark() {
    const {rows, instant, panel} = this;
    const count = instant === null ? rows.length : countUpTo(rows, row => row.time, instant);
    const [before, current] = [rows[this.count - 1], rows[count - 1]];
    if (instant === null || current && current.row.hasAttribute('aria-current')) return;
    rows.slice(Math.min(count, this.count), Math.max(count, this.count))
      .forEach(({row}) => row.classList.toggle('ahead', count < this.count));
    this.count = count;
    if (before) before.row.removeAttribute('aria-current');
    if (!current) return;
    current.row.setAttribute('aria-current', 'time');
    // Somebody who is working in the list is not scrolled away from it.
    if (panel.contains(document.activeElement)) return;
    panel.scrollTop += current.row.getBoundingClientRect().top - panel.getBoundingClientRect().top -
      panel.clientHeight / 2;
  }

  /** @param {number | null} instant null when the replay is closed */
  show(instant) {
    const isSwitched = (instant === null) !== (this.instant === null);
    this.instant = instant;
    if (!isSwitched) return this.mark();
    if (instant === null) this.observer.disconnect();
    else this.observer.observe(this.panel, {childList: true, subtree: true});
    return this.collect();
  }
}

/**
 * @typedef {object} Subject
 * @property {string} kind
 * @property {TimelineEvent[]} events in order of time
 * @property {(event: TimelineEvent) => string} laneOf a key of LANES, or else it is a call event
 * @property {Map<string, string>} callNames
 * @property {Follower} follow
 */

/** @param {Subject} subject @param {AbortSignal} signal */
async function open({events, laneOf, callNames}, signal) {
  const {tracks, errors} = await openTracks(firstStarts(events), signal, event =>
    [callNames.get(fold(event.callId)), speakerOf(event)].filter(Boolean).join(': '));
  tracks.sort((a, b) => a.start - b.start);
  const start = Math.min(Date.parse(events[0].time), ...tracks.map(track => track.start));
  /** @type {EventLane[]} */
  const lanes = LANES.map(lane => ({...lane, positions: []}));
  for (const event of events) {
    const key = laneOf(event);
    lanes[Math.max(0, LANES.findIndex(lane => lane.key === key))].positions
      .push((Date.parse(event.time) - start) / 1000);
  }
  return {errors,
    player: new Player(tracks, start, signal, lanes.filter(lane => lane.positions.length))};
}

/**
 * Nothing is fetched, and so no access record is written, until the user starts the replay.
 * @param {Subject} subject @param {AbortSignal} signal
 */
export function replayCard(subject, signal) {
  const streams = firstStarts(subject.events).length;
  const body = el('div');
  /** @type {{stop: AbortController, player?: Player} | null} */
  let running = null;
  const close = () => {
    if (running) running.stop.abort();
    running = null;
    subject.follow(null);
    fill(body);
    opener.textContent = 'Replay';
  };
  const start = () => {
    /** @type {{stop: AbortController, player?: Player}} */
    const run = running = {stop: new AbortController()};
    const content = el('div');
    opener.textContent = 'Close';
    fill(body, content);
    return load(content, 'Loading the recordings…', async () => {
      const {player, errors} = await open(subject, run.stop.signal);
      run.player = player;
      return [errors, player.node, el('p', 'quiet hint', HINT)];
    }).then(() => {
      if (!run.player || run.stop.signal.aborted) return;
      run.player.onMove = subject.follow;
      run.player.setPlaying(true);
      run.player.slider.focus({preventScroll: true});
      node.scrollIntoView();
    });
  };
  const opener = button('Replay', () => running ? close() : start());
  const node = el('section', 'card replay', el('div', 'title', el('div', '',
    el('h2', '', `Replay this ${subject.kind}`),
    el('p', 'quiet', streams > 0 && `${counted(streams, 'recording')} and `,
      counted(subject.events.length, 'event'), ' on one time axis')), opener), body);
  signal.addEventListener('abort', close);
  return {
    node,
    /** @param {number} instant */
    goTo: instant => {
      const player = running && running.player;
      if (player) player.seek((instant - player.start) / 1000);
    },
  };
}
