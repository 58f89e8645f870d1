// The map of a timeline, which can show what was known at an earlier moment.
import {el, fill, sourceTag} from '../dom.js';
import {MapView, describeShape} from '../map.js';
import {countUpTo} from '../replay/axis.js';
import {time} from '../time.js';

export class Places {
  /**
   * @param {ViewContext} view @param {TimelineEvent[]} events in order of time
   * @param {(event: TimelineEvent) => unknown} onClick
   */
  constructor(view, events, onClick) {
    this.map = new MapView(view);
    this.events = events.filter(event => event.locations);
    this.onClick = onClick;
    this.count = 0; // of the events that are drawn
    this.drawn = new Set();
    /** @type {Map<string, Shape>} */
    this.latest = new Map();
    this.isWhole = true;
    this.caption = el('div', 'latest');
    this.node = el('div', '', this.map.node, this.caption);
    this.showUpTo(Infinity);
  }

  /** @param {TimelineEvent} event */
  draw(event) {
    const {locations = [], source = 'call'} = event;
    this.latest.set(source, locations[0]);
    for (const shape of locations) {
      const key = JSON.stringify(shape);
      if (this.drawn.has(key)) continue;
      this.drawn.add(key);
      this.map.addShape(shape, source,
        () => el('span', '', time(event.time), el('br'), describeShape(shape)),
        () => this.onClick(event));
    }
  }

  /** @param {TimelineEvent} event */
  highlight({locations: [shape] = []}) {
    if (shape) this.map.highlight([shape.latitude, shape.longitude]);
  }

  /**
   * Shows the locations reported by then, and circles the last. Infinity shows all, with no circle.
   * @param {number} instant
   */
  showUpTo(instant) {
    const count = countUpTo(this.events, event => Date.parse(event.time), instant);
    const isWhole = instant === Infinity;
    if (count === this.count && isWhole === this.isWhole) return;
    if (count < this.count || isWhole) {
      this.map.clear();
      this.drawn.clear();
      this.latest.clear();
      this.count = 0;
    }
    this.events.slice(this.count, count).forEach(event => this.draw(event));
    this.count = count;
    this.isWhole = isWhole;
    if (count && !isWhole) this.highlight(this.events[count - 1]);
    fill(this.caption, !count && el('p', 'quiet', 'No location has been reported yet.'),
      [...this.latest].map(([source, shape]) =>
        el('p', 'quiet', sourceTag(source), ' last ', describeShape(shape))));
  }
}
