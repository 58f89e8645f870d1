// The report's charts. Each shows columns of the table by hour or day, and adds no figure to it.
import {el, go} from '../dom.js';
import {TARGETS, callsAddress, limitsOf, otherCalls, percent} from './figures.js';

const LIBRARY = '../chart.min.js';
const PRINT_SIZE = [860, 230];
const PRINT_INK = '#444';
const GRID = '#8884';
// These are readable on white and on the dark page, and differ in lightness for a grey printer.
const [BLUE, ORANGE, GREY] = ['#2f6fdb', '#f08c2e', '#aab3bf'];
const LINES = ['#8250df', '#1aa889', BLUE, ORANGE];

/**
 * @typedef {object} Series
 * @property {string} label
 * @property {string} colour
 * @property {(figures: CallFigures) => number | null} value
 * @property {(figures: CallFigures) => string} [words] for its tooltip
 * @property {Record<string, string>} [terms] those of its calls; a target has none
 * @property {object} style
 */

/** Only this view needs Chart.js, so no other waits for it. */
export function loadCharts() {
  return import(LIBRARY);
}

/** @param {Series[]} series */
function legend(series) {
  return el('ul', 'legend', series.map(({label, colour, terms}) => {
    const swatch = el('span', terms ? 'swatch' : 'swatch target');
    swatch.style.color = colour;
    return el('li', '', swatch, label);
  }));
}

/** @param {ReportRow[]} rows @param {Series[]} series @param {HTMLCanvasElement} canvas */
function pointerOptions(rows, series, canvas) {
  /** @param {ChartItem[]} items */
  const addressAt = items => items.map(({datasetIndex, index}) => {
    const {terms} = series[datasetIndex];
    return terms && rows[index].figures.calls ? callsAddress(rows[index], terms) : null;
  }).find(Boolean);
  return {
    interaction: {mode: 'nearest', intersect: true},
    /** @param {unknown} _ @param {ChartItem[]} items */
    onHover: (_, items) => canvas.classList.toggle('pointing', Boolean(addressAt(items))),
    /** @param {unknown} _ @param {ChartItem[]} items */
    onClick: (_, items) => {
      const href = addressAt(items);
      if (href) go(href);
    },
    plugins: {
      legend: {display: false},
      tooltip: {
        mode: 'index',
        intersect: false,
        /** @param {ChartItem} item */
        filter: item => Boolean(series[item.datasetIndex].words),
        callbacks: {
          /** @param {{dataIndex: number}[]} items */
          title: items => items.length ? rows[items[0].dataIndex].label : '',
          /** @param {{dataIndex: number, datasetIndex: number}} item */
          label: ({dataIndex, datasetIndex}) => {
            const {label, words} = series[datasetIndex];
            return `${label}: ${words && words(rows[dataIndex].figures)}`;
          },
        },
      },
    },
  };
}

/**
 * @param {{type: string, label: string, scale: object, ticks: object}} kind
 * @param {ReportRow[]} rows @param {Series[]} series @param {AbortSignal} signal
 */
function drawChart({type, label, scale, ticks}, rows, series, signal) {
  const canvas = el('canvas', {role: 'img', 'aria-label': `${label}. A table below has the data.`});
  const frame = el('div', 'plot', canvas);
  let isPrinting = false;
  const color = () =>
    isPrinting ? PRINT_INK : getComputedStyle(document.body).getPropertyValue('--quiet');
  const chart = new Chart(canvas, {
    type,
    data: {
      labels: rows.map(row => row.tick),
      datasets: series.map(({colour, value, style}) => ({
        data: rows.map(row => value(row.figures)), backgroundColor: colour, borderColor: colour,
        ...style,
      })),
    },
    options: {
      ...pointerOptions(rows, series, canvas),
      animation: false,
      maintainAspectRatio: false,
      devicePixelRatio: Math.max(2, devicePixelRatio), // sharp on paper too
      layout: {padding: {top: 6}},
      scales: {
        x: {stacked: true, offset: true, grid: {display: false, borderColor: GRID},
          ticks: {color, maxRotation: 0, autoSkipPadding: 14}},
        y: {...scale, grid: {color: GRID, drawBorder: false}, ticks: {...ticks, color}},
      },
    },
  });
  for (const name of ['beforeprint', 'afterprint']) {
    addEventListener(name, () => {
      isPrinting = name === 'beforeprint';
      chart.resize(...(isPrinting ? PRINT_SIZE : []));
      chart.update();
    }, {signal});
  }
  matchMedia('(prefers-color-scheme: dark)')
    .addEventListener('change', () => chart.update(), {signal});
  signal.addEventListener('abort', () => chart.destroy());
  return [legend(series), frame];
}

/** @param {ReportRow[]} rows @param {AbortSignal} signal */
export function volumeChart(rows, signal) {
  /**
   * @param {string} label @param {string} colour @param {string} outcome
   * @param {(figures: CallFigures) => number} value
   */
  const bars = (label, colour, outcome, value) => /** @type {Series} */ ({
    label, colour, value, words: figures => value(figures).toLocaleString('en'), terms: {outcome},
    style: {maxBarThickness: 48},
  });
  const series = [
    bars('Answered', BLUE, 'answered', figures => figures.answered),
    bars('Abandoned', ORANGE, 'abandoned', figures => figures.abandoned),
    bars('Open or unknown', GREY, 'open,unknown', otherCalls),
  ].filter(({value}) => rows.some(row => value(row.figures)));
  return drawChart({type: 'bar', label: 'A bar chart of the calls by outcome',
    scale: {stacked: true}, ticks: {precision: 0, maxTicksLimit: 7}}, rows, series, signal);
}

/** @param {string} limit @param {number} index @returns {Series[]} */
function limitSeries(limit, index) {
  const colour = LINES[index % LINES.length];
  const target = TARGETS[limit];
  /** @type {Series} */
  const share = {
    label: `In ${limit} s`, colour, terms: {answeredWithin: limit},
    value: ({within, timed}) => timed ? 100 * within[limit] / timed : null,
    words: ({within, timed}) => `${percent(within[limit], timed)}, ${within[limit]} of ${timed}`,
    style: {borderWidth: 2, pointStyle: index % 2 ? 'rectRot' : 'circle',
      pointRadius: index % 2 ? 5 : 2.5, pointHitRadius: 6, clip: 8},
  };
  return !target ? [share] : [share, {
    label: `Target ${target}%`, colour, value: () => target,
    style: {borderWidth: 1, borderDash: [5, 4], pointRadius: 0, pointHitRadius: 0,
      pointHoverRadius: 0},
  }];
}

/** @param {ReportRow[]} rows @param {AbortSignal} signal */
export function shareChart(rows, signal) {
  return drawChart({
    type: 'line',
    label: 'A line chart of the share of calls answered within each limit',
    scale: {suggestedMin: 80, max: 100},
    ticks: {maxTicksLimit: 7, callback: /** @param {number} value */ value => `${value}%`},
  }, rows, limitsOf(rows[0].figures).flatMap(limitSeries), signal);
}
