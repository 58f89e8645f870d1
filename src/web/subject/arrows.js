// Works out who sent each logged SIP message to whom. docs/reference/call-page.md has the rules.

/** @template Key, Value @param {Map<Key, Value[]>} map @param {Key} key @param {Value} value */
function append(map, key, value) {
  const values = map.get(key);
  if (values) values.push(value);
  else map.set(key, [value]);
}

/** @param {SipEvent} event */
function elementOf({elementId, agencyId}) {
  return elementId || agencyId || 'Unnamed element';
}

/** @param {SipEvent} event */
function elementKey(event) {
  return elementOf(event).toLowerCase();
}

/** @param {string | undefined} address a host, with or without a port */
function hostOf(address = '') {
  return address.toLowerCase().replace(/^(\[.*\]|[^:]*):\d+$/, '$1');
}

/**
 * The same for a request and its responses on one hop, since each hop adds its own Via.
 * @param {SipEvent} event
 */
function transactionOf({sip, callId}) {
  return JSON.stringify([sip.callId || callId, (sip.sequence || '').toUpperCase().split(/\s+/),
    sip.branch || (sip.via || '').toLowerCase(), sip.fromTag]);
}

/** @param {SipEvent} event */
function messageOf(event) {
  const {method, status = '', toTag} = event.sip;
  return JSON.stringify([transactionOf(event), method || parseInt(status), toTag]);
}

/**
 * Joins the sender's and the receiver's records of one message.
 * @param {SipEvent[]} copies the records with the same headers, in order of time
 * @returns {Pick<Arrow, 'first' | 'sent' | 'received'>[]}
 */
function pair(copies) {
  const unpaired = new Set(copies.filter(event => event.sip.direction === 'incoming'));
  const pairs = copies.flatMap((sent, at) => {
    if (sent.sip.direction !== 'outgoing') return [];
    /** @param {SipEvent} event */
    const fits = event => unpaired.has(event) && elementKey(event) !== elementKey(sent);
    // A receiver's clock may be behind. Without a Via, an earlier record may be of an earlier hop.
    const received = copies.slice(at).find(fits) ||
      (sent.sip.via ? copies.find(fits) : undefined);
    if (received) unpaired.delete(received);
    return [{first: sent, sent, received}];
  });
  return [...pairs, ...[...unpaired].map(received => ({first: received, received})),
    ...copies.filter(event => !event.sip.direction).map(first => ({first}))];
}

/** Finds the party at the end of a message that only one element logged. */
class Parties {
  /** @param {SipEvent[]} events */
  constructor(events) {
    /** @type {Map<string, Party>} */
    this.known = new Map();
    /**
     * The parties that each clue has stood for. It is of use only if there is just one.
     * @type {Map<string, Set<Party>>}
     */
    this.clues = new Map();
    events.forEach(event => this.party(elementOf(event), true).note = event.agencyId || '');
  }

  /** @param {string} title @param {boolean} isLogging */
  party(title, isLogging = false, key = title.toLowerCase()) {
    const party = this.known.get(key) || {key, title, note: 'inferred', isLogging};
    this.known.set(key, party);
    return party;
  }

  /** @param {SipEvent} event */
  loggerOf(event) {
    return this.party(elementOf(event));
  }

  /**
   * The addresses of the other end. The first Via names the sender of a request.
   * @param {SipEvent} event
   */
  addressesOf({sip}) {
    const isServer = Boolean(sip.method) === (sip.direction === 'incoming');
    return [sip.peer, isServer ? sip.via : ''].map(hostOf).filter(Boolean);
  }

  /**
   * What may tell who the other end is, with the surest first.
   * @param {SipEvent} event @param {boolean} isCallerSide
   */
  cluesOf(event, isCallerSide) {
    const hop = JSON.stringify([elementKey(event), isCallerSide]);
    return [`transaction ${hop}${transactionOf(event)}`,
      ...this.addressesOf(event).map(host => `host ${host}`)];
  }

  /** @param {SipEvent} event @param {boolean} isCallerSide @param {Party} other */
  learn(event, isCallerSide, other) {
    for (const clue of this.cluesOf(event, isCallerSide)) {
      this.clues.set(clue, (this.clues.get(clue) || new Set()).add(other));
    }
  }

  /** @param {SipEvent} event @param {boolean} isCallerSide */
  otherEnd(event, isCallerSide) {
    const own = this.loggerOf(event);
    for (const clue of this.cluesOf(event, isCallerSide)) {
      const [party, another] = this.clues.get(clue) || [];
      if (party && !another && party !== own) return party;
    }
    const host = this.addressesOf(event).find(each => each !== own.key);
    return host ? this.party(host) : null;
  }

  /** @param {boolean} isCallerSide */
  unnamed(isCallerSide) {
    return isCallerSide ? this.party('Caller’s side', false, 'Before')
      : this.party('Called side', false, 'After');
  }
}

/**
 * Keeps the order of `items`, but puts each after those that it needs. A cycle is cut anywhere.
 * @template Item
 * @param {Item[]} items @param {Map<Item, Item[]>} needs
 */
function inOrder(items, needs) {
  const seen = new Set();
  /** @type {Item[]} */
  const ordered = [];
  /** @param {Item} item */
  const visit = item => {
    if (seen.has(item)) return;
    seen.add(item);
    (needs.get(item) || []).forEach(visit);
    ordered.push(item);
  };
  items.forEach(visit);
  return ordered;
}

/**
 * Orders by time, but never against the order in which one element logged: clocks may differ.
 * @param {Arrow[]} arrows @param {SipEvent[]} events
 */
function inCausalOrder(arrows, events) {
  const arrowOf = new Map(arrows.flatMap(arrow =>
    [[arrow.first, arrow], [arrow.received || arrow.first, arrow]]));
  const needs = new Map();
  const last = new Map();
  for (const event of events) {
    const before = last.get(elementKey(event));
    if (before) append(needs, arrowOf.get(event), before);
    last.set(elementKey(event), arrowOf.get(event));
  }
  return inOrder(arrows, needs);
}

/**
 * From the caller on the left to the called party on the right.
 * @param {Arrow[]} arrows
 */
function columnsOf(arrows) {
  const needs = new Map();
  const parties = arrows.flatMap(({from, to, isForward}) => {
    const [left, right] = isForward ? [from, to] : [to, from];
    append(needs, right, left);
    return [left, right];
  });
  /** @param {Party} party */
  const rank = ({key}) => Number(key === 'After') - Number(key === 'Before');
  return inOrder(parties, needs).sort((a, b) => rank(a) - rank(b));
}

/**
 * Returns a test of whether a message travels away from the party that began its dialog.
 * @param {SipEvent[]} events
 */
function forwardTest(events) {
  const callerTags = new Map([...events].reverse().map(({sip}) => [sip.callId, sip.fromTag]));
  return (/** @type {SipEvent} */ {sip}) =>
    Boolean(sip.method) === (callerTags.get(sip.callId) === sip.fromTag);
}

/** @param {SipEvent[]} events in order of time */
export function arrowsOf(events) {
  const parties = new Parties(events);
  const isForward = forwardTest(events);
  /** @type {Map<string, SipEvent[]>} */
  const copies = new Map();
  events.forEach(event => append(copies, messageOf(event), event));
  const places = new Map(events.map((event, at) => [event, at]));
  /** @type {Arrow[]} */
  const arrows = [...copies.values()].flatMap(pair)
    .sort((a, b) => Number(places.get(a.first)) - Number(places.get(b.first)))
    .map(hop => ({...hop, isForward: isForward(hop.first), isRepeat: false,
      from: parties.loggerOf(hop.first), to: parties.loggerOf(hop.received || hop.first)}));
  for (const {sent, received, from, to, isForward} of arrows) {
    if (!sent || !received) continue;
    parties.learn(sent, !isForward, to);
    parties.learn(received, isForward, from);
  }
  for (const arrow of arrows.filter(({sent, received}) => !sent !== !received)) {
    const isCallerSide = arrow.isForward === !arrow.sent;
    const other = parties.otherEnd(arrow.first, isCallerSide);
    if (other) parties.learn(arrow.first, isCallerSide, other);
    arrow[arrow.sent ? 'to' : 'from'] = other || parties.unnamed(isCallerSide);
  }
  const seen = new Set();
  for (const arrow of arrows.filter(({first}) => first.sip.branch)) {
    const key = JSON.stringify([messageOf(arrow.first), arrow.from.key, arrow.to.key]);
    arrow.isRepeat = seen.has(key);
    seen.add(key);
  }
  return {arrows: inCausalOrder(arrows, events), parties: columnsOf(arrows)};
}
