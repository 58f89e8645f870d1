// A note that every event of a sender has is about the sender, and so is shown once.
import {card, counted, el, name} from '../dom.js';

/** @param {TimelineEvent} event */
function senderOf({elementId, agencyId}) {
  return elementId || agencyId || '';
}

export class SenderNotes {
  /** @param {TimelineEvent[]} events */
  constructor(events) {
    /** @type {Map<string, {count: number, notes: Set<string>}>} */
    this.senders = new Map();
    for (const event of events.filter(each => !each.error)) {
      const before = this.senders.get(senderOf(event));
      const notes = new Set((event.notes || []).filter(note => !before || before.notes.has(note)));
      this.senders.set(senderOf(event), {count: before ? before.count + 1 : 1, notes});
    }
    for (const [sender, {count, notes}] of this.senders) {
      if (count < 2 || !notes.size) this.senders.delete(sender);
    }
  }

  /**
   * How many of its notes are not those of its sender.
   * @param {TimelineEvent} event
   */
  ownCount(event) {
    const shared = this.senders.get(senderOf(event));
    return (event.notes || []).filter(note => !shared || !shared.notes.has(note)).length;
  }

  card() {
    return this.senders.size > 0 && card('Notes on senders',
      [...this.senders].map(([sender, {count, notes}]) => el('div', 'sender-notes',
        el('p', 'quiet', `All ${counted(count, 'event')} of `, name(sender || 'an unnamed sender')),
        el('ul', 'notes', [...notes].map(note => el('li', '', name(note)))))));
  }
}
