// Formats times, in the browser's zone or in UTC. Each one names its zone.
import {el} from './dom.js';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

/**
 * A browser may forbid storage.
 * @param {(storage: Storage) => unknown} use
 */
export function withStorage(use) {
  try {
    return use(localStorage);
  } catch (error) {
    return null;
  }
}

let inUtc = withStorage(storage => storage.getItem('zone')) === 'UTC';

export function isUtc() {
  return inUtc;
}

/** @param {number} number */
function two(number) {
  return String(number).padStart(2, '0');
}

/**
 * Minutes east of UTC.
 * @param {Date} date
 */
function offsetAt(date) {
  return inUtc ? 0 : -Math.round(date.getTimezoneOffset());
}

/** An offset, since an abbreviation such as CST means several things. */
export function zoneName(date = new Date()) {
  const offset = offsetAt(date);
  const minutes = Math.abs(offset) % 60;
  if (!offset) return 'UTC';
  return `UTC${offset < 0 ? '−' : '+'}${Math.floor(Math.abs(offset) / 60)}` +
    (minutes ? `:${two(minutes)}` : '');
}

/**
 * A date whose UTC fields hold the wall-clock time in the chosen zone.
 * @param {Date} date
 */
function wallClock(date) {
  return new Date(date.getTime() + offsetAt(date) * 60000);
}

/**
 * Midnight in the chosen zone.
 * @param {Date} date @param {number} days after the day of `date`
 */
export function dayStart(date, days) {
  const wall = wallClock(date);
  const [year, month, day] = [wall.getUTCFullYear(), wall.getUTCMonth(), wall.getUTCDate() + days];
  return inUtc ? new Date(Date.UTC(year, month, day)) : new Date(year, month, day);
}

/** @param {string} iso @param {string} style day, date, clock, minute, second or exact */
export function format(iso, style) {
  const date = new Date(iso);
  if (isNaN(date.getTime())) return iso;
  const wall = wallClock(date);
  const day = `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]} ${wall.getUTCFullYear()}`;
  const minute = `${two(wall.getUTCHours())}:${two(wall.getUTCMinutes())}`;
  const second = `${minute}:${two(wall.getUTCSeconds())}`;
  if (style === 'day') return `${WEEKDAYS[wall.getUTCDay()]} ${day} · times in ${zoneName(date)}`;
  if (style === 'date') return `${day} ${zoneName(date)}`;
  if (style === 'clock') return second;
  const fraction = style === 'exact' ? (/\.\d+/.exec(iso) || [''])[0] : '';
  return `${day}, ${style === 'minute' ? minute : second}${fraction} ${zoneName(date)}`;
}

/**
 * A <time> element, which is updated when the chosen zone changes.
 * @param {string} iso
 */
export function time(iso, style = 'second') {
  return el('time', {datetime: iso, 'data-style': style}, format(iso, style));
}

/** @param {boolean} wanted */
export function setUtc(wanted) {
  inUtc = wanted;
  withStorage(storage => storage.setItem('zone', wanted ? 'UTC' : 'local'));
  for (const node of document.querySelectorAll('time')) {
    node.textContent = format(node.dateTime, node.dataset.style || '');
  }
  dispatchEvent(new Event('zone'));
}

/**
 * Rounded up, so that a call just over a limit never looks as if it were within it.
 * @param {number} seconds
 */
export function answerTime(seconds) {
  return `${(Math.ceil(Math.round(seconds * 1e6) / 1e5) / 10).toFixed(1)} s`;
}

/** @param {number} milliseconds */
export function duration(milliseconds) {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (seconds < 60) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min ${seconds % 60} s`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}

/**
 * A box for a time in the chosen zone. The end of a period includes all of its last minute.
 * @param {string} label @param {string} key the parameter, such as start or arrivedEnd
 * @param {string | null} iso @param {AbortSignal} signal
 */
export function timeField(label, key, iso, signal) {
  const input = el('input', {type: 'datetime-local', name: key, max: '9999-12-31T23:59'});
  const caption = el('span');
  let date = new Date(iso || NaN);
  const show = () => {
    const isSet = !isNaN(date.getTime());
    input.value = isSet ? wallClock(date).toISOString().slice(0, 16) : '';
    caption.textContent = `${label} (${zoneName(isSet ? date : undefined)})`;
  };
  input.addEventListener('input', () => {
    const seconds = /end$/i.test(key) ? ':59.999' : ':00';
    date = new Date(input.value ? input.value + seconds + (inUtc ? 'Z' : '') : NaN);
    caption.textContent = `${label} (${zoneName(input.value ? date : undefined)})`;
  });
  addEventListener('zone', show, {signal});
  show();
  return {
    input,
    node: el('label', 'field', caption, input),
    value: () => isNaN(date.getTime()) ? '' : date.toISOString().replace('.999Z', '.999999Z'),
  };
}
