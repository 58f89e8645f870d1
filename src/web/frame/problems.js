// The banner of what /healthz reports. Asking needs no sign-in and writes no record.
import {el, fill, keepInPlace} from '../dom.js';

const POLL_MILLISECONDS = 15000;
const TIMEOUT_MILLISECONDS = 30000;
const UNREACHABLE = {title: 'The logger does not answer.', isSevere: true,
  problems: ['What this page shows may be out of date.']};

/** @returns {Promise<{title: string, isSevere: boolean, problems: string[]} | null>} */
async function fetchHealth() {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), TIMEOUT_MILLISECONDS);
  try {
    const response = await fetch('healthz', {cache: 'no-store', signal: timeout.signal});
    // A proxy may keep this route for its monitoring system.
    if (response.status >= 400 && response.status < 500) return null;
    const {problems} = await response.json();
    if (!Array.isArray(problems)) return UNREACHABLE;
    if (!response.ok) return {title: 'The logger cannot store events.', isSevere: true, problems};
    return problems.length ? {title: 'Tell your administrator:', isSevere: false, problems} : null;
  } catch (error) {
    return UNREACHABLE;
  } finally {
    clearTimeout(timer);
  }
}

/** @param {HTMLElement} node @param {HTMLElement} below what must not move under a reader */
export function watchProblems(node, below) {
  let shown = 'null';
  let isAsking = false;
  const refresh = async () => {
    if (isAsking || document.hidden) return;
    isAsking = true;
    const health = await fetchHealth();
    isAsking = false;
    // A screen reader announces each redrawing.
    if (JSON.stringify(health) === shown) return;
    shown = JSON.stringify(health);
    keepInPlace(below, () => fill(node, health && el('div', health.isSevere ? 'severe' : '',
      el('strong', '', health.title),
      el('ul', 'plain', health.problems.map(sentence => el('li', '', sentence))))));
  };
  setInterval(refresh, POLL_MILLISECONDS);
  document.addEventListener('visibilitychange', refresh);
  refresh();
}
