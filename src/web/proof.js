// Checks in the browser that a record is in the signed ledger. docs/formats/ledger.md has the formats.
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
 * Gives what was shown, in words, or throws what is wrong.
 * @param {Facts} facts @param {Proof} proof @param {AbortSignal} signal
 */
export async function judge(facts, proof, signal) {
  const [, size, root] = proof.checkpoint.split('\n');
  if (facts.logId !== proof.logId || facts.sha256 !== proof.sha256 ||
      facts.context !== proof.context) {
    throw new Error('the proof is of another record');
  }
  if (await rootOf(proof, Number(size)) !== hex(fromBase64(root))) {
    throw new Error('the proof does not lead to the checkpoint');
  }
  const signed = await isSigned(proof.checkpoint, signal);
  if (signed === false) throw new Error('the logger’s keys did not sign the checkpoint');
  return `Sealed in the ledger as record ${facts.number}. This browser checked ` +
    (signed ? 'the proof and its signature.' : 'the proof, but cannot check its signature.');
}

/** @param {Facts} facts @param {ArrayBuffer} bytes */
export async function isOriginal(facts, bytes) {
  return hex(await sha256(bytes)) === facts.sha256;
}
