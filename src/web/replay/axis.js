// The player's time axis. A long stretch in which nothing happens is drawn short.

const IDLE_SECONDS = 30;
const IDLE_SHARE = 0.03; // the width of an idle stretch, against all the rest

/**
 * How many of some rising values are at most `limit`.
 * @template Item
 * @param {ArrayLike<Item>} items @param {(item: Item) => number} valueOf @param {number} limit
 */
export function countUpTo(items, valueOf, limit) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (valueOf(items[middle]) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Converts between seconds and `x`. The two are the same until the first idle stretch. */
export class Axis {
  /** @param {number[][]} spans the first and last second of each thing that happens */
  constructor(spans) {
    /** @type {number[][]} */
    this.idle = [];
    this.length = 0;
    for (const [from, to] of [...spans].sort((a, b) => a[0] - b[0])) {
      if (from - this.length > IDLE_SECONDS) this.idle.push([this.length + 1, from - 1]);
      this.length = Math.max(this.length, to);
    }
    const busy = this.idle.reduce((rest, [from, to]) => rest - (to - from), this.length);
    const short = Math.min(IDLE_SECONDS - 2, Math.max(2, busy * IDLE_SHARE));
    let removed = 0;
    /** The points at which the scale changes. */
    this.knots = [{seconds: 0, x: 0}];
    for (const [from, to] of this.idle) {
      this.knots.push({seconds: from, x: from - removed});
      removed += to - from - short;
      this.knots.push({seconds: to, x: to - removed});
    }
    this.width = this.length - removed;
  }

  /** @param {number} value @param {'seconds' | 'x'} from @param {'seconds' | 'x'} to */
  convert(value, from, to) {
    const at = Math.max(1, countUpTo(this.knots, knot => knot[from], value));
    const [before, after] = [this.knots[at - 1], this.knots[at]];
    const scale = after ? (after[to] - before[to]) / (after[from] - before[from]) : 1;
    return before[to] + (value - before[from]) * scale;
  }

  /** @param {number} seconds */
  xOf(seconds) {
    return this.convert(seconds, 'seconds', 'x');
  }

  /** @param {number} x */
  secondsAt(x) {
    return this.convert(x, 'x', 'seconds');
  }

  /**
   * How far along it is drawn, from 0 to 1.
   * @param {number} seconds
   */
  share(seconds) {
    return this.width ? this.xOf(seconds) / this.width : 0;
  }
}
