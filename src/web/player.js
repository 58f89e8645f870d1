// Plays the recordings of a timeline. The streams that began together play together.
import {eventPath, json} from './api.js';
import {button, card, el, failure, fill, fold, load, name, warning} from './dom.js';
import {time} from './time.js';

const RATE = 8000;
const PEAKS_A_SECOND = 10;
const PEAKS_UNSETTLED = 30; // a late packet can still change these
const POLL_MILLISECONDS = 1000;
const LEAD_SECONDS = 2; // of new audio to buffer before resuming, once every stream has run out
const DRIFT_SECONDS = 0.3;
const BARS = 400;
/** @type {Record<string, number>} */
const STEPS = {ArrowLeft: -5, ArrowDown: -5, ArrowRight: 5, ArrowUp: 5, PageDown: -30, PageUp: 30};
/** @type {Record<string, string>} */
export const WARNINGS = {
  changed: 'This file is not what was sealed. Tell your administrator.',
  disputed: 'A later record from the recorder’s account gives another hash for this file.',
  unsealed: 'The log has no hash of this file yet.',
};

/** @param {number} seconds */
function clock(seconds) {
  const text = new Date(Math.floor(seconds) * 1000).toISOString();
  return seconds < 3600 ? text.slice(14, 19).replace(/^0/, '')
    : `${Math.floor(seconds / 3600)}${text.slice(13, 19)}`;
}

/** @param {RecordingEvent} event */
export function speakerOf({recording}) {
  return recording.speaker || `Stream ${recording.label || ''}`.trim();
}

class Track {
  /** @param {RecordingEvent} event @param {PlaybackTicket} access @param {AbortSignal} signal */
  constructor(event, access, signal) {
    this.path = `audio/${access.ticket}`;
    this.signal = signal;
    this.samples = 0; // at RATE
    this.rate = access.rate;
    this.isUnplayable = false;
    this.loaded = -1; // how many of them the element's WAV has
    this.isGrowing = true;
    /** @type {number[]} */
    this.peaks = [];
    this.audio = el('audio');
    this.canvas = el('canvas', {width: String(BARS), height: '64'});
    this.unplayed = el('div');
    this.speaker = speakerOf(event);
    const {speaker} = this;
    const box = el('input', {type: 'checkbox', checked: true, 'aria-label': `Hear ${speaker}`});
    box.addEventListener('change', () => this.audio.muted = !box.checked);
    this.label = el('label', 'check', box, name(speaker));
    this.notice = [WARNINGS[access.state] && el('p',
      {class: `notice ${access.state === 'changed' ? 'bad' : ''}`, role: 'status'},
      el('span', '', name(speaker), `: ${WARNINGS[access.state]}`)), this.unplayed];
  }

  /** The waveform of a long recording comes in parts, and it plays meanwhile. */
  get lacksPeaks() {
    return this.peaks.length < this.samples * PEAKS_A_SECOND / RATE;
  }

  async update() {
    if (!this.isGrowing && !this.lacksPeaks) return;
    const from = Math.max(0, this.peaks.length - (this.lacksPeaks ? 0 : PEAKS_UNSETTLED));
    const part = await json(`${this.path}/peaks?from=${from}`, {signal: this.signal});
    this.peaks = this.peaks.slice(0, from).concat(part.peaks);
    this.samples = part.samples;
    this.isGrowing = part.isGrowing;
    this.rate = part.rate || RATE;
    this.isUnplayable = part.hasSound === false;
    fill(this.unplayed,
      part.unplayed && warning(el('span', '', name(this.speaker), `: ${part.unplayed}.`)));
  }

  /** How far it can be heard. */
  get seconds() {
    return this.isUnplayable ? 0 : this.samples / RATE;
  }

  /**
   * Bar heights use the square root, so that a quiet caller is visible.
   * @param {number} seconds the width
   */
  draw(seconds) {
    const context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext('2d'));
    const step = seconds * PEAKS_A_SECOND / BARS;
    context.clearRect(0, 0, BARS, 64);
    context.fillStyle = '#4d86e8';
    for (let bar = 0; bar < BARS && bar * step < this.peaks.length; bar++) {
      const peak = Math.max(...this.peaks.slice(bar * step, Math.ceil((bar + 1) * step)));
      const half = 1 + Math.round(31 * Math.sqrt(peak / 255));
      context.fillRect(bar, 32 - half, 1, 2 * half);
    }
  }

  /**
   * A WAV has a fixed length, so one that has grown is loaded again.
   * @param {number} seconds @param {boolean} isPlaying
   */
  cue(seconds, isPlaying) {
    if (this.loaded !== this.samples && this.seconds) {
      const limit = this.isGrowing ? `&samples=${Math.floor(this.samples * this.rate / RATE)}` : '';
      this.loaded = this.samples;
      this.audio.src = `api/${this.path}?rate=${this.rate}${limit}`;
    }
    this.audio.currentTime = Math.min(seconds, this.seconds);
    // play() rejects if it is paused or cued again. Real failures arrive as the `error` event.
    if (isPlaying && seconds < this.seconds) this.audio.play().catch(() => {});
    else this.audio.pause();
  }
}

class Player {
  /** @param {Track[]} tracks @param {string} start @param {AbortSignal} signal */
  constructor(tracks, start, signal) {
    this.tracks = tracks;
    this.start = Date.parse(start);
    this.signal = signal;
    this.isPlaying = false;
    this.position = 0;
    this.toggle = button('Play', () => this.setPlaying(!this.isPlaying), 'primary');
    this.where = el('span', 'meta');
    this.errorNode = el('div');
    this.slider = el('input', {type: 'range', step: 'any', 'aria-label': 'Position',
      onkeydown: event => this.onKey(event)});
    this.slider.addEventListener('input', () => this.seek(this.slider.valueAsNumber));
    this.node = el('div', 'player', tracks.map(track => track.notice), this.errorNode,
      el('div', 'tools', this.toggle, this.where),
      el('div', 'tracks', el('div', '', tracks.map(track => track.label)),
        el('div', 'waves', tracks.map(track => [track.canvas, track.audio]), this.slider)));
    for (const {audio} of tracks) {
      audio.addEventListener('timeupdate', () => this.follow());
      audio.addEventListener('ended', () => this.follow());
      audio.addEventListener('error', () =>
        this.fail('The recording cannot be played. Reload the page to try again.'));
    }
    signal.addEventListener('abort', () => this.setPlaying(false));
    this.refresh();
  }

  get length() {
    return Math.max(...this.tracks.map(track => track.samples)) / RATE;
  }

  get isGrowing() {
    return this.tracks.some(track => track.isGrowing);
  }

  /** @param {unknown} cause */
  fail(cause) {
    fill(this.errorNode, failure(cause));
    this.setPlaying(false);
  }

  async poll() {
    if (this.signal.aborted) return;
    try {
      await Promise.all(this.tracks.map(track => track.update()));
      fill(this.errorNode);
      this.refresh();
    } catch (error) {
      fill(this.errorNode, failure(error, () => this.poll()));
    }
  }

  refresh() {
    this.tracks.forEach(track => track.draw(this.length));
    this.follow();
    if (this.tracks.some(track => track.lacksPeaks)) this.poll();
    else if (this.isGrowing) setTimeout(() => this.poll(), POLL_MILLISECONDS);
  }

  /** Takes the position from the stream that is furthest on, and brings the others to it. */
  follow() {
    if (this.isPlaying) {
      this.position = Math.max(this.position, ...this.tracks.map(({audio}) => audio.currentTime));
      const waits = this.isGrowing && this.tracks.every(({audio}) => audio.paused);
      for (const track of this.tracks) {
        const {audio} = track;
        const ahead = track.seconds - this.position;
        const needsCue = audio.paused ? ahead > (waits ? LEAD_SECONDS : 0.01)
          : !audio.seeking && audio.readyState > audio.HAVE_CURRENT_DATA &&
            audio.currentTime < this.position - DRIFT_SECONDS;
        if (needsCue) track.cue(this.position, true);
      }
      this.isPlaying = this.isGrowing || this.tracks.some(({audio}) => !audio.paused);
    }
    this.show();
  }

  show() {
    const {position, length} = this;
    this.toggle.textContent = this.isPlaying ? 'Pause' : 'Play';
    this.slider.max = String(length);
    this.slider.value = String(position);
    this.slider.setAttribute('aria-valuetext', `${clock(position)} of ${clock(length)}`);
    fill(this.where, el('span', 'elapsed', `${clock(position)} / ${clock(length)}`),
      el('span', '', 'at ', time(new Date(this.start + position * 1000).toISOString(), 'clock')),
      this.isGrowing && el('span', 'tag alarm', 'Being recorded'));
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.position = Math.max(0, Math.min(seconds, this.length));
    this.tracks.forEach(track => track.cue(this.position, this.isPlaying));
    this.follow();
  }

  /** @param {boolean} wanted */
  setPlaying(wanted) {
    this.isPlaying = wanted;
    if (!wanted) this.tracks.forEach(track => track.audio.pause());
    else this.seek(!this.isGrowing && this.position > this.length - 0.05 ? 0 : this.position);
    this.show();
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === ' ') this.setPlaying(!this.isPlaying);
    else if (STEPS[event.key]) this.seek(this.position + STEPS[event.key]);
    else return;
    event.preventDefault();
  }
}

/**
 * Loads and plays the streams. One that fails to load does not stop the others.
 * @param {Element} node @param {RecordingEvent[]} events @param {AbortSignal} signal
 */
async function listen(node, events, signal) {
  /** @type {Player[]} */
  const players = [];
  await load(node, 'Loading the recording…', async () => {
    const results = await Promise.allSettled(events.map(async event => {
      const track = new Track(event, await json(`${eventPath(event.logId)}/recording`, {signal}),
        signal);
      await track.update();
      return track;
    }));
    const tracks = results.flatMap(result => result.status === 'fulfilled' ? [result.value] : []);
    const errors = results.map((result, at) => result.status === 'rejected' &&
      el('p', {class: 'notice bad', role: 'alert'},
        el('span', '', name(speakerOf(events[at])), `: ${result.reason.message}`)));
    if (!tracks.length) return [errors, button('Try again', () => listen(node, events, signal))];
    if (tracks.every(track => !track.seconds && !track.isGrowing)) {
      return [errors, tracks.map(track => track.notice),
        !tracks.some(track => track.isUnplayable) && warning('No audio was received.')];
    }
    players.push(new Player(tracks, events[0].recording.start, signal));
    return [errors, players[0].node];
  });
  if (signal.aborted || !players.length) return;
  players[0].slider.focus();
  players[0].setPlaying(true);
}

/**
 * Groups recordings by call and start time. Only the first record to name a file counts.
 * @param {TimelineEvent[]} events
 */
function sessions(events) {
  const recorded = /** @type {RecordingEvent[]} */ (events.filter(event => event.recording));
  const names = new Set();
  /** @type {Map<string, RecordingEvent[]>} */
  const found = new Map();
  for (const event of recorded.sort((a, b) => a.number - b.number)) {
    const key = `${event.recording.start} ${fold(event.callId)}`;
    if (!names.has(event.recording.name)) found.set(key, [...found.get(key) || [], event]);
    names.add(event.recording.name);
  }
  return [...found.values()];
}

/**
 * The first end record of the stream that its own element logged.
 * @param {RecordingEvent} start @param {TimelineEvent[]} events
 */
function endOf(start, events) {
  return events.filter(({recordingEnd, elementId}) => elementId === start.elementId &&
    recordingEnd && recordingEnd.name === start.recording.name)
    .sort((a, b) => a.number - b.number)[0];
}

/**
 * Says that a stream lacks some of what was sent. The reason is in a record of its own.
 * @param {RecordingEvent} start @param {TimelineEvent[]} events those of its call
 */
export function outcomeNotice(start, events) {
  const end = endOf(start, events);
  const outcome = end && end.recordingEnd && end.recordingEnd.outcome;
  if (!outcome || outcome === 'recorded') return false;
  const reason = events.find(event => event.type === 'RecordingFailed' && event.time === end.time &&
    event.mediaLabel === start.recording.label);
  return warning(el('span', '', name(speakerOf(start)), ': the outcome is ',
    el('strong', '', name(outcome)), '. ', reason && name(reason.sentence || '')));
}

/** @param {RecordingEvent[]} streams @param {TimelineEvent[]} events those of their call */
function keyPresses(streams, events) {
  const start = Date.parse(streams[0].recording.start);
  const end = Math.max(...streams.map(stream => endOf(stream, events))
    .map(event => event ? Date.parse(event.time) : Infinity));
  const presses = events.filter(event => event.digits && !event.resendOf &&
    Date.parse(event.time) >= start && Date.parse(event.time) <= end);
  return presses.length > 0 && el('p', 'meta keys', 'Keys pressed:', presses.map(event =>
    el('span', '', el('strong', '', name(event.digits || '')),
      ` at ${clock((Date.parse(event.time) - start) / 1000)}`)));
}

/**
 * Nothing is fetched, and so no access record is written, until the user asks to listen.
 * @param {TimelineEvent[]} events @param {Map<string, string>} callNames
 * @param {AbortSignal} signal
 */
export function recordingsCard(events, callNames, signal) {
  const notable = events.filter(event =>
    event.recordingEnd || event.digits || event.type === 'RecordingFailed');
  const rows = sessions(events).map(streams => {
    const [{callId, recording}] = streams;
    const ofCall = notable.filter(event => fold(event.callId) === fold(callId));
    const body = el('div');
    const opener = button('Listen', () => {
      opener.remove();
      listen(body, streams, signal);
    });
    return el('div', 'recording', el('div', 'title',
      el('p', 'meta', el('strong', '', callNames.get(fold(callId))), time(recording.start),
        streams.map(event => name(speakerOf(event)))), opener),
    streams.map(event => outcomeNotice(event, ofCall)), keyPresses(streams, ofCall), body);
  });
  return rows.length > 0 && card('Recordings', rows);
}
