// The player: one playhead over any streams and events, with speed, loop and skipping.
import {add, button, el, failure, fill} from '../dom.js';
import {format, time} from '../time.js';
import {Axis, countUpTo} from './axis.js';
import {Lanes} from './lanes.js';

/** @typedef {import('./track.js').Track} Track */

const TICK_MILLISECONDS = 50;
const POLL_MILLISECONDS = 1000;
const LEAD_SECONDS = 2; // of new audio to buffer before resuming, once every stream has run out
const AFTER_SOUND_SECONDS = 0.7; // these three are kept when silence is skipped
const AFTER_EVENT_SECONDS = 2;
const BEFORE_SECONDS = 0.5;
const SKIP_SECONDS_MIN = 1;
const LOOP_SECONDS_MIN = 0.5;
const SPEEDS = [0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4];
/** @type {Record<string, number>} */
const STEPS = {ArrowLeft: -5, ArrowDown: -5, ArrowRight: 5, ArrowUp: 5, PageDown: -30, PageUp: 30};

/** @type {Player | null} */
let lastPlayed = null;

/** @param {number} seconds */
export function clock(seconds) {
  const text = new Date(Math.floor(seconds) * 1000).toISOString();
  return seconds < 3600 ? text.slice(14, 19).replace(/^0/, '')
    : `${Math.floor(seconds / 3600)}${text.slice(13, 19)}`;
}

export class Player {
  /**
   * @param {Track[]} tracks @param {number} start the time of position 0, in milliseconds
   * @param {AbortSignal} signal @param {EventLane[]} eventLanes
   */
  constructor(tracks, start, signal, eventLanes = []) {
    /** @type {Track[]} */
    this.tracks = [];
    this.start = start;
    this.signal = signal;
    this.marks = eventLanes.flatMap(lane => lane.positions).sort((a, b) => a - b);
    this.axis = new Axis([]);
    this.isPlaying = false;
    this.isAwaitingMore = false;
    this.position = 0;
    this.tickedAt = 0;
    this.timer = 0;
    this.pollTimer = 0;
    this.loopSpan = [0, Infinity];
    /** @type {(instant: number) => void} */
    this.onMove = () => {};
    /** Called when the last of its growing streams has ended. It may add more. */
    this.onRecorded = async () => {};

    this.toggle = button('Play', () => this.setPlaying(!this.isPlaying), 'primary');
    this.speed = el('select', {name: 'speed'}, SPEEDS.map(speed =>
      el('option', {value: String(speed), selected: speed === 1}, `${speed}×`)));
    this.loops = el('input', {type: 'checkbox', name: 'loop', onchange: () => this.clearLoop()});
    this.skipsSilence = el('input', {type: 'checkbox', name: 'silence'});
    this.skipsIdle = el('input', {type: 'checkbox', name: 'idle', checked: this.marks.length > 0});
    this.loopEnds = el('span', 'ends', button('From here', () => this.setLoopEnd(0)),
      button('To here', () => this.setLoopEnd(1)));
    this.where = el('span', 'meta');
    this.shown = '';
    this.notices = el('div');
    this.errorNode = el('div');
    this.slider = el('input', {type: 'range', step: 'any', 'aria-label': 'Position'});
    this.slider.addEventListener('keydown', event => this.onKey(event));
    this.slider.addEventListener('input', () =>
      this.seek(this.axis.secondsAt(this.slider.valueAsNumber)));
    this.lanes = new Lanes(this.slider, eventLanes);
    this.node = el('div', 'player', this.notices, this.errorNode, this.tools(tracks.length > 0),
      this.lanes.node);
    signal.addEventListener('abort', () => {
      this.setPlaying(false);
      this.tracks.forEach(track => track.unload());
    });
    this.addTracks(tracks);
  }

  /** @param {boolean} hasAudio */
  tools(hasAudio) {
    const hasEvents = this.marks.length > 0;
    return el('div', 'tools', this.toggle,
      hasEvents && el('span', 'ends', button('Previous', () => this.step(-1)),
        button('Next', () => this.step(1))),
      this.where,
      el('span', 'options', el('label', 'check', 'Speed', this.speed),
        hasEvents && el('label', 'check', this.skipsIdle, 'Skip idle time'),
        hasAudio && el('label', 'check', this.skipsSilence, 'Skip silence'),
        el('label', 'check', this.loops, 'Loop'), this.loopEnds));
  }

  /** @param {Track[]} tracks */
  addTracks(tracks) {
    for (const track of tracks) {
      track.offset = (track.start - this.start) / 1000;
      track.audio.addEventListener('error', () => {
        fill(this.errorNode,
          failure('The recording cannot be played. Reload the page to try again.'));
        this.setPlaying(false);
      });
      this.tracks.push(track);
      this.lanes.add(track);
      add(this.notices, track.notice);
    }
    this.refresh();
  }

  get isGrowing() {
    return this.tracks.some(track => track.isGrowing);
  }

  async poll() {
    if (this.signal.aborted) return;
    const wasGrowing = this.isGrowing;
    try {
      await Promise.all(this.tracks.map(track => track.update()));
      fill(this.errorNode);
      this.refresh();
      if (wasGrowing && !this.isGrowing) await this.awaitMore();
    } catch (error) {
      fill(this.errorNode, failure(error, () => this.poll()));
    }
  }

  async awaitMore() {
    this.isAwaitingMore = true;
    try {
      await this.onRecorded();
    } finally {
      this.isAwaitingMore = false;
    }
  }

  refresh() {
    this.axis = new Axis([...this.tracks.map(track => [track.offset, track.end]),
      ...this.marks.map(mark => [mark, mark + 1])]);
    this.lanes.draw(this.tracks, this.axis);
    this.show();
    const lacksPeaks = this.tracks.some(track => track.lacksPeaks);
    clearTimeout(this.pollTimer);
    if (!lacksPeaks && !this.isGrowing) return;
    this.pollTimer = setTimeout(() => this.poll(), lacksPeaks ? 0 : POLL_MILLISECONDS);
  }

  /** The stream that is furthest on gives the position. Where there is none, the clock does. */
  tick() {
    const now = performance.now();
    const speed = Number(this.speed.value);
    const {length} = this.axis;
    const running = this.tracks.filter(track => track.isRunning);
    const waits = this.isGrowing && length - this.position <= LEAD_SECONDS &&
      running.every(track => track.audio.paused);
    if (running.length) {
      this.position = Math.max(this.position,
        ...running.map(track => track.offset + track.audio.currentTime));
    } else if (!waits && !this.tracks.some(track => track.covers(this.position))) {
      // A hidden page gets few ticks, which must not carry it past the start of a stream.
      this.position = Math.min(this.position + speed * (now - this.tickedAt) / 1000, length,
        ...this.tracks.map(track => track.offset).filter(offset => offset > this.position));
    }
    this.tickedAt = now;
    if (this.skipsSilence.checked || this.skipsIdle.checked) this.skip();
    const [from, to] = this.loopSpan;
    const isOver = !this.isGrowing && !this.isAwaitingMore && this.position >= length;
    const refused = () => this.setPlaying(false);
    if (this.loops.checked && (isOver || this.position >= to)) this.seek(from);
    else if (isOver) this.setPlaying(false);
    else if (waits) this.tracks.forEach(track => track.pause());
    else this.tracks.forEach(track => track.follow(this.position, speed, refused));
    this.show();
  }

  /** Moves on to just before the next event, recording or sound, if that is some way off. */
  skip() {
    const {position, marks, axis} = this;
    const from = position - AFTER_SOUND_SECONDS;
    const mark = marks[countUpTo(marks, each => each, position - AFTER_EVENT_SECONDS)];
    const next = Math.min(mark === undefined ? Infinity : mark, this.loopSpan[1],
      axis.length - (this.isGrowing ? LEAD_SECONDS : 0),
      ...this.tracks.map(track => this.skipsSilence.checked ? track.nextSound(from)
        : from < track.end ? track.offset : Infinity));
    if (next - BEFORE_SECONDS - position >= SKIP_SECONDS_MIN) this.seek(next - BEFORE_SECONDS);
  }

  show() {
    const {position, axis, isPlaying, isGrowing} = this;
    const instant = Math.round(this.start + position * 1000);
    const iso = new Date(instant).toISOString();
    const elapsed = `${clock(position)} / ${clock(axis.length)}`;
    const [from, to] = this.loopSpan;
    this.slider.max = String(axis.width);
    this.slider.value = String(axis.xOf(position));
    this.loopEnds.hidden = !this.loops.checked;
    this.lanes.showLoop(this.loops.checked ? [from, Math.min(to, axis.length)] : null, axis);
    this.onMove(instant);
    const shown = [elapsed, iso.slice(0, -5), isPlaying, isGrowing].join();
    if (shown === this.shown) return;
    this.shown = shown;
    this.toggle.textContent = isPlaying ? 'Pause' : 'Play';
    this.slider.setAttribute('aria-valuetext',
      `${clock(position)} of ${clock(axis.length)}, at ${format(iso, 'clock')}`);
    fill(this.where, el('span', 'elapsed', elapsed), el('span', '', 'at ', time(iso, 'clock')),
      isGrowing && el('span', 'tag alarm', 'Being recorded'));
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.position = Math.max(0, Math.min(seconds, this.axis.length));
    this.tickedAt = performance.now();
    for (const track of this.tracks) {
      if (track.isNear(this.position)) track.cue(this.position);
      else track.unload();
    }
    this.show();
  }

  /**
   * Goes to the next event, or to the one before.
   * @param {number} direction 1 or -1
   */
  step(direction) {
    // While it plays, the event that has only just passed is not the one before.
    const from = this.position - (direction > 0 ? 0 : this.isPlaying ? 1 : 0.0005);
    const mark = this.marks[countUpTo(this.marks, each => each, from) - (direction > 0 ? 0 : 1)];
    if (mark !== undefined) this.seek(mark);
  }

  /** @param {boolean} wanted */
  setPlaying(wanted) {
    clearInterval(this.timer);
    this.isPlaying = wanted && !this.signal.aborted;
    if (this.isPlaying) {
      if (lastPlayed && lastPlayed !== this) lastPlayed.setPlaying(false);
      lastPlayed = this;
      this.timer = setInterval(() => this.tick(), TICK_MILLISECONDS);
      const isOver = !this.isGrowing && this.position > this.axis.length - 0.05;
      this.seek(isOver ? this.loopSpan[0] : this.position);
    } else {
      this.tracks.forEach(track => track.pause());
      this.show();
    }
  }

  clearLoop() {
    this.loopSpan = [0, Infinity];
    this.show();
  }

  /**
   * Puts an end of the loop at the playhead. The other end is dropped if it is then in the way.
   * @param {number} end 0 for the start, 1 for the end
   */
  setLoopEnd(end) {
    const [from, to] = this.loopSpan;
    const {position} = this;
    this.loops.checked = true;
    if (end === 0) this.loopSpan = [position, to - position < LOOP_SECONDS_MIN ? Infinity : to];
    else if (position - from >= LOOP_SECONDS_MIN) this.loopSpan = [from, position];
    else this.loopSpan = [0, Math.max(position, LOOP_SECONDS_MIN)];
    this.show();
  }

  /** @param {number} steps */
  changeSpeed(steps) {
    const wanted = this.speed.selectedIndex + steps;
    if (SPEEDS[wanted]) this.speed.selectedIndex = wanted;
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    /** @type {Record<string, () => unknown>} */
    const actions = {
      ' ': () => this.setPlaying(!this.isPlaying),
      '-': () => this.changeSpeed(-1),
      '+': () => this.changeSpeed(1),
      '=': () => this.changeSpeed(1),
      '[': () => this.setLoopEnd(0),
      ']': () => this.setLoopEnd(1),
      l: () => this.loops.click(),
      s: () => this.skipsSilence.click(),
      i: () => this.marks.length > 0 && this.skipsIdle.click(),
      p: () => this.step(-1),
      n: () => this.step(1),
    };
    const action = actions[event.key.toLowerCase()];
    const isShortcut = event.altKey || event.ctrlKey || event.metaKey;
    if (isShortcut && !event.getModifierState('AltGraph')) return;
    if (action) action();
    else if (STEPS[event.key]) this.seek(this.position + STEPS[event.key]);
    else return;
    event.preventDefault();
  }
}
