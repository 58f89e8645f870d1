// DOM helpers and common widgets. A string only ever becomes a text node.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Record<string, string | boolean | null | ((event: any) => unknown)>} attributes
 *     A class, or attributes and `on...` listeners.
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, attributes = '', ...children) {
  const node = document.createElement(tag);
  if (typeof attributes === 'string') {
    if (attributes) node.className = attributes;
  } else {
    for (const [name, value] of Object.entries(attributes)) {
      if (typeof value === 'function') node.addEventListener(name.slice(2), value);
      else if (value === true) node.setAttribute(name, '');
      else if (typeof value === 'string') node.setAttribute(name, value);
    }
  }
  add(node, children);
  return node;
}

/** @param {Element} node @param {Child} child */
export function add(node, child) {
  if (Array.isArray(child)) child.forEach(one => add(node, one));
  else if (child) node.append(child);
}

/** @param {Element} node @param {Child[]} children */
export function fill(node, ...children) {
  // If the focused control is removed, focus stays here instead of returning to the top.
  const hadFocus = node.contains(document.activeElement);
  node.replaceChildren();
  add(node, children);
  if (!hadFocus || !(node instanceof HTMLElement) || node === document.activeElement) return;
  node.tabIndex = -1;
  node.focus({preventScroll: true});
}

/**
 * Makes a change above a node. If the page is scrolled, the node stays where it is in the window.
 * @param {Element} node @param {() => void} change
 */
export function keepInPlace(node, change) {
  const {top} = node.getBoundingClientRect();
  change();
  const moved = node.getBoundingClientRect().top - top;
  if (moved && scrollY > 0) scrollBy(0, moved);
}

/**
 * A sender's name or id. Bidi controls are shown escaped, so that it cannot imitate another.
 * @param {string} text
 */
export function name(text, style = '') {
  return el('bdi', style, escapeBidi(text));
}

/** @param {string} text */
function escapeBidi(text) {
  return text.replace(/[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/g,
    mark => `[U+${mark.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}]`);
}

/** @param {string} path @param {Record<string, string> | URLSearchParams} params */
export function address(path, params = {}) {
  const query = new URLSearchParams([...new URLSearchParams(params)].filter(pair => pair[1]));
  return `#/${path}${String(query) ? '?' : ''}${query}`;
}

/** @param {string} kind @param {string} id @param {Record<string, string>} params */
export function addressOf(kind, id, params = {}) {
  return address(`${kind}/${encodeURIComponent(id).replace(/%3A/g, ':')}`, params);
}

/**
 * Saves a piece of view state in the URL, without reloading the view.
 * @param {string} key @param {string} value
 */
export function remember(key, value) {
  const [path, query] = location.hash.slice(2).split('?');
  const params = new URLSearchParams(query);
  params.set(key, value);
  history.replaceState(null, '', address(path, params));
}

/** @param {string} hash */
export function go(hash) {
  if (location.hash === hash) dispatchEvent(new HashChangeEvent('hashchange'));
  else location.hash = hash;
}

export function reload() {
  dispatchEvent(new HashChangeEvent('hashchange'));
}

/**
 * The end of an id's unique part, since the start is often a time that others share.
 * @param {string} id
 */
export function shortId(id) {
  const unique = (/^urn:[^:]+:uid:[a-z]+:([^:]+)/i.exec(id) || [id, id])[1];
  return escapeBidi(unique.length > 14 ? `…${unique.slice(-8)}` : unique);
}

/**
 * The same for all spellings of an id: case is ignored, and so is the choice of NENA prefix.
 * @param {string | undefined} id
 */
export function fold(id) {
  return (id || '').toLowerCase().replace(/^urn:emergency:uid:/, 'urn:nena:uid:');
}

/** @param {string} kind @param {string} id */
export function idLink(kind, id, label = id) {
  return el('a', {href: addressOf(kind, id), class: 'id', title: id}, name(label));
}

/** @param {number} count @param {string} one */
export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString('en')} ${count === 1 ? one : many}`;
}

/** @param {string} label @param {() => unknown} action */
export function button(label, action, style = '') {
  return el('button', {type: 'button', class: style, onclick: () => action()}, label);
}

/** @param {string} label @param {HTMLElement} control */
export function field(label, control) {
  return el('label', 'field', el('span', '', label), control);
}

/** @param {() => unknown} action @param {string} style @param {Child[]} children */
export function form(action, style, ...children) {
  const node = el('form', style, ...children);
  node.addEventListener('submit', event => {
    event.preventDefault();
    action();
  });
  return node;
}

/** @param {Child} words */
export function loading(words) {
  return el('p', {class: 'state loading', role: 'status'}, words);
}

/** @param {string} title @param {Child[]} hint */
export function empty(title, ...hint) {
  return el('div', {class: 'state', role: 'status'}, el('strong', '', title), el('p', '', hint));
}

/**
 * Warns a user who is limited to some agencies that other records may exist.
 * @param {Session} session
 */
export function limitNotice({agencies}) {
  return agencies.length > 0 && warning(el('span', '',
    'You see only the records of ', name(agencies.join(', ')), '. There may be others.'));
}

/** @param {Child[]} words */
export function warning(...words) {
  return el('p', {class: 'notice', role: 'status'}, words);
}

/** @param {unknown} error @param {(() => unknown) | null} retry */
export function failure(error, retry = null) {
  const words = error instanceof Error ? error.message : String(error);
  return el('div', {class: 'notice bad', role: 'alert'},
    el('span', '', words.charAt(0).toUpperCase() + words.slice(1)),
    retry && button('Try again', retry));
}

/**
 * Shows a loading message, and then the result of `make` or its error.
 * @param {Element} node @param {string} words @param {() => Promise<Child>} make
 */
export async function load(node, words, make) {
  fill(node, loading(words));
  try {
    fill(node, await make());
  } catch (error) {
    fill(node, failure(error, () => load(node, words, make)));
  }
}

/** @param {string} title @param {Child[]} children */
export function card(title, ...children) {
  return el('section', 'card', el('h2', '', title), children);
}

/**
 * Leaves out the rows that have no value.
 * @param {[string, Child][]} rows
 */
export function pairs(rows) {
  return el('dl', 'pairs', rows.map(([label, value]) =>
    value ? [el('dt', '', label), el('dd', '', value)] : null));
}

/** @type {Record<string, string>} */
export const SOURCES = {call: 'Call', alarm: 'Fire alarm', radio: 'Radio', logger: 'Logger'};

/** @param {string} source */
export function sourceTag(source) {
  return el('span', `tag ${source}`, SOURCES[source]);
}
