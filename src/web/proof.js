// Checks in the browser that a record is in the signed ledger. See docs/formats/ledger.md.
import {request} from './api.js';

/** @param {string} text */
function utf8(text) {
  return new TextEncoder().encode(text);
}

/** @param {string} text */
function fromBase64(text) {
  return Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
}

/** @param {Uint8Array} bytes */
function hex(bytes) {
  return Array.from(bytes, byte => byte.toString(16).padStart(2, '0')).join('');
}

/** @param {BufferSource} bytes */
async function sha256(bytes) {
  return new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
}

/**
 * RFC 9162, section 2.1.3.2.
 * @param {Proof} proof @param {number} size
 */
async function rootOf(proof, size) {
  let hash = await sha256(
    utf8(`\0i3logger-leaf-v1\n${proof.logId}\n${proof.sha256}\n${proof.context}`));
  let [index, last] = [proof.index, size - 1];
  const climb = () => [index, last] = [Math.floor(index / 2), Math.floor(last / 2)];
  for (const sibling of proof.path.map(fromBase64)) {
    const isRight = index % 2 === 1 || index === last;
    hash = await sha256(
      Uint8Array.of(1, ...isRight ? sibling : hash, ...isRight ? hash : sibling));
    while (isRight && index % 2 === 0 && index > 0) climb();
    climb();
  }
  return last === 0 ? hex(hash) : '';
}

/**
 * Null if this browser has no Ed25519.
 * @param {string} note @param {AbortSignal} signal
 */
async function isSigned(note, signal) {
  const [text, line] = note.split('\n\n');
  const signature = fromBase64(line.trim().split(' ')[2]).slice(4);
  const pem = await (await request('keys', {signal})).text();
  for (const [, body] of pem.matchAll(/BEGIN PUBLIC KEY-+([^-]+)/g)) {
    const key = await crypto.subtle.importKey('spki', fromBase64(body), 'Ed25519', false,
      ['verify'])
      .catch(() => null);
    if (!key) return null;
    if (await crypto.subtle.verify('Ed25519', key, signature, utf8(`${text}\n`))) return true;
  }
  return false;
}

/**
 * Returns a sentence that says what was verified, or throws if the proof fails.
 * @param {EventDetail} record @param {Proof} proof @param {AbortSignal} signal
 */
export async function verifyProof(record, proof, signal) {
  const [, size, root] = proof.checkpoint.split('\n');
  if (record.logId !== proof.logId || record.sha256 !== proof.sha256 ||
      record.context !== proof.context) {
    throw new Error('the proof is of another record');
  }
  if (await rootOf(proof, Number(size)) !== hex(fromBase64(root))) {
    throw new Error('the proof does not lead to the checkpoint');
  }
  const signed = await isSigned(proof.checkpoint, signal);
  if (signed === false) throw new Error('the logger’s keys did not sign the checkpoint');
  return `Sealed in the ledger as record ${record.number}. This browser checked ` +
    (signed ? 'the proof and its signature.' : 'the proof, but cannot check its signature.');
}

/** @param {EventDetail} record @param {ArrayBuffer} bytes */
export async function isOriginal(record, bytes) {
  return hex(await sha256(bytes)) === record.sha256;
}
