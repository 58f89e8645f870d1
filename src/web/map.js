// The Leaflet map. Without a tile server, it shows a coordinate grid instead.
import {el, fill} from './dom.js';

/** @type {Record<string, string>} */
const COLOURS = {call: '#2f6fde', alarm: '#d6402f', radio: '#12876f', logger: '#6b7686'};
const AREA_STYLE = {color: '#7a4fd0', weight: 2, dashArray: '6 4', fillOpacity: 0.08,
  interactive: false};

/** @param {number} degrees @param {string} sides @param {number} decimals */
function angle(degrees, sides, decimals) {
  return `${Math.abs(degrees).toFixed(decimals)}° ${sides[degrees < 0 ? 1 : 0]}`;
}

/** @param {Point} point */
export function coordinates([latitude, longitude]) {
  return `${angle(latitude, 'NS', 5)}, ${angle(longitude, 'EW', 5)}`;
}

/** @param {Shape} shape */
export function describeShape(shape) {
  const place = coordinates([shape.latitude, shape.longitude]);
  if (shape.rings.length) return `${shape.shape} around ${place}`;
  return shape.radius ? `${place}, within ${Math.ceil(shape.radius)} m` : place;
}

/**
 * Chooses about three round values in a range, for grid lines.
 * @param {number} from @param {number} to
 */
function ticks(from, to) {
  const power = Math.floor(Math.log10((to - from) / 2.5));
  const step = ([5, 2].find(one => one * 10 ** power <= (to - from) / 2.5) || 1) * 10 ** power;
  const values = [];
  for (let at = Math.ceil(from / step); at * step <= to && values.length < 12; at++) {
    values.push(at * step);
  }
  return {values, decimals: Math.min(8, Math.max(0, -power))};
}

/**
 * The same place, on the other point's side of the date line.
 * @param {Point} point @param {Point} other @returns {Point}
 */
function unwrapNear([latitude, longitude], other) {
  return [latitude, longitude + 360 * Math.round((other[1] - longitude) / 360)];
}

/** @param {L.LatLng[]} points */
function areaText(points) {
  return points.map(point => point.wrap())
    .map(point => `${point.lat.toFixed(6)},${point.lng.toFixed(6)}`).join(',');
}

export class MapView {
  /** @param {ViewContext} view */
  constructor({session, signal}) {
    const canvas = el('div', {class: 'map', role: 'application',
      'aria-label': 'Map. The arrow keys move it, and plus and minus zoom.'});
    this.canvas = canvas;
    const readout = el('span');
    this.grid = el('div', {class: 'grid', 'aria-hidden': 'true'});
    this.node = el('div', 'chart', el('div', 'frame', this.grid, canvas),
      el('p', 'readout', readout, el('span', '', session.tiles && session.tilesCredit)));
    this.map = L.map(canvas, {attributionControl: false, preferCanvas: true, minZoom: 1,
      maxZoom: 19, zoomSnap: session.tiles ? 1 : 0.25,
      zoomAnimation: false, doubleClickZoom: false, worldCopyJump: true});
    this.map.setView([20, 0], 1);
    this.bounds = L.latLngBounds([]);
    this.marks = L.layerGroup().addTo(this.map);
    this.sketch = L.layerGroup().addTo(this.map);
    this.stopDrawing = () => {};
    L.control.scale({imperial: false}).addTo(this.map);
    if (session.tiles) L.tileLayer(session.tiles, {maxZoom: 19}).addTo(this.map);

    /** @param {string} label @param {L.LatLng} point */
    const showPosition = (label, point) =>
      fill(readout, `${label} ${coordinates([point.lat, point.wrap().lng])}`);
    this.map.on('mousemove', event => showPosition('Pointer', event.latlng));
    this.map.on('move resize mouseout', () => {
      showPosition('Centre', this.map.getCenter());
      this.drawGrid();
    });
    // Leaflet may still have a drawing queued, which must not find the map gone.
    signal.addEventListener('abort', () => requestAnimationFrame(() => this.map.remove()));
  }

  drawGrid() {
    const view = this.map.getBounds();
    const across = ticks(Math.max(view.getSouth(), -85), Math.min(view.getNorth(), 85));
    const down = ticks(view.getWest(), view.getEast());
    fill(this.grid, across.values.map(latitude => {
      const line = el('span', 'across', angle(latitude, 'NS', across.decimals));
      const {y} = this.map.latLngToContainerPoint([latitude, 0]);
      line.style.top = `${y}px`;
      line.classList.toggle('crowded', y < 16 || y > this.grid.clientHeight - 16);
      return line;
    }), down.values.map(longitude => {
      const line = el('span', 'down',
        angle(L.latLng([0, longitude]).wrap().lng, 'EW', down.decimals));
      const {x} = this.map.latLngToContainerPoint([0, longitude]);
      line.style.left = `${x}px`;
      line.classList.toggle('crowded', x < 44 || x > this.grid.clientWidth - 70);
      return line;
    }));
  }

  /**
   * A location with its uncertainty.
   * @param {Shape} shape @param {string} source @param {() => HTMLElement} label
   * @param {() => unknown} onClick
   */
  addShape(shape, source, label, onClick) {
    const centre = /** @type {Point} */ ([shape.latitude, shape.longitude]);
    const style = {color: COLOURS[source], weight: 1.5, fillOpacity: 0.08, interactive: false};
    if (shape.rings.length) {
      const rings = shape.rings.map(ring => ring.map(point => unwrapNear(point, centre)));
      L.polygon(rings, style).addTo(this.marks);
      this.bounds.extend(L.latLngBounds(rings[0]));
    } else if (shape.radius) {
      L.circle(centre, {...style, radius: shape.radius}).addTo(this.marks);
      this.bounds.extend(L.latLng(centre).toBounds(2 * shape.radius));
    }
    this.addPoint(centre, source, label, onClick);
  }

  /**
   * @param {Point} point @param {string} source @param {() => HTMLElement} label
   * @param {() => unknown} onClick
   */
  addPoint(point, source, label, onClick) {
    L.circleMarker(point, {radius: 6, color: '#fff', weight: 1.5, fillOpacity: 1,
      fillColor: COLOURS[source]})
      .bindTooltip(label, {direction: 'auto'})
      .on('click', () => this.node.classList.contains('drawing') || onClick())
      .addTo(this.marks);
    this.bounds.extend(point);
  }

  /** Removes the locations and the highlight, and keeps the view. */
  clear() {
    this.marks.clearLayers();
    this.sketch.clearLayers();
  }

  /**
   * Circles one point, and brings it into view.
   * @param {Point} point
   */
  highlight(point) {
    this.sketch.clearLayers();
    L.circleMarker(point,
      {radius: 12, color: '#e8930c', weight: 3, fill: false, interactive: false})
      .addTo(this.sketch);
    this.map.panInside(point, {padding: [30, 30], animate: false});
  }

  /**
   * Shows an area in the format of /api/search.
   * @param {string} text
   */
  addArea(text) {
    const numbers = text.split(',').map(Number);
    const corners = numbers.flatMap((number, at) =>
      at % 2 ? [/** @type {Point} */ ([numbers[at - 1], number])] : []);
    if (numbers.length < 3 || !numbers.every(Number.isFinite)) return;
    if (numbers.length === 3) {
      L.circle(corners[0], {...AREA_STYLE, radius: numbers[2]}).addTo(this.marks);
      this.bounds.extend(L.latLng(corners[0]).toBounds(2 * numbers[2]));
    } else {
      const ring = corners.map(corner => unwrapNear(corner, corners[0]));
      L.polygon(ring, AREA_STYLE).addTo(this.marks);
      this.bounds.extend(L.latLngBounds(ring));
    }
  }

  /** Brings all that was added into view. Call it once `node` is in the page. */
  fit() {
    this.map.invalidateSize();
    if (this.bounds.isValid()) {
      this.map.fitBounds(this.bounds, {padding: [36, 36], maxZoom: 17, animate: false});
    } else {
      this.map.setView([20, 0], 1);
    }
  }

  /** What is in view, as an area: a circle if it is too wide for straight edges. */
  viewArea() {
    const view = this.map.getBounds();
    const [south, west] = [view.getSouth(), view.getWest()];
    const [north, east] = [view.getNorth(), view.getEast()];
    const centre = this.map.getCenter();
    /** @type {Point[]} */
    const corners = [[south, west], [south, east], [north, east], [north, west]];
    const distance = Math.max(...corners.map(corner => centre.distanceTo(L.latLng(corner))));
    if (east - west < 10) return areaText(corners.map(corner => L.latLng(corner)));
    return `${areaText([centre])},${Math.ceil(east - west < 180 ? distance : 20000000)}`;
  }

  /**
   * A circle takes two clicks. A polygon ends with a click on its first or its last corner.
   * Enter is a click on the middle of the map.
   * @param {boolean} isCircle @param {(area: string) => void} onDone
   */
  draw(isCircle, onDone) {
    this.stopDrawing();
    /** @type {L.LatLng[]} */
    const points = [];
    /** @param {L.LatLng} a @param {L.LatLng} b */
    const isNear = (a, b) => {
      const [one, other] = [a, b].map(point => this.map.latLngToContainerPoint(point));
      return Math.hypot(one.x - other.x, one.y - other.y) < 10;
    };
    /** @type {L.Listener} */
    const preview = ({latlng}) => {
      this.sketch.clearLayers();
      if (!points.length) return;
      L.circleMarker(points[0], {...AREA_STYLE, radius: 5, dashArray: null}).addTo(this.sketch);
      (isCircle ? L.circle(points[0], {...AREA_STYLE, radius: points[0].distanceTo(latlng)})
        : L.polygon([...points, latlng], AREA_STYLE)).addTo(this.sketch);
    };
    /** @type {L.Listener} */
    const click = event => {
      const isAgain = [points[0], points[points.length - 1]]
        .some(point => point && isNear(point, event.latlng));
      if (isCircle && points.length && !isAgain) {
        onDone(`${areaText(points)},${Math.ceil(points[0].distanceTo(event.latlng))}`);
      } else if (isAgain && points.length >= 3) {
        onDone(areaText(points));
      } else if (!isAgain) {
        points.push(event.latlng);
        preview(event);
      }
    };
    const follow = () => preview({latlng: this.map.getCenter()});
    this.canvas.onkeydown = event => {
      if (event.key !== 'Enter' || event.target !== this.canvas) return;
      click({latlng: this.map.getCenter()});
    };
    this.node.classList.add('drawing');
    this.canvas.focus();
    this.map.on('click', click).on('mousemove', preview).on('move', follow);
    this.stopDrawing = () => {
      this.node.classList.remove('drawing');
      this.map.off('click', click).off('mousemove', preview).off('move', follow);
      this.canvas.onkeydown = null;
      this.sketch.clearLayers();
    };
  }
}
