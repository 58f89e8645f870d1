// Signing in. The token goes into a cookie that no script can read.
import {json} from '../api.js';
import {el, failure, field, fill, form, reload} from '../dom.js';

/** @param {HTMLElement} root */
export function showSignIn(root) {
  const token = el('input', {
    type: 'password', name: 'token', required: true, autocomplete: 'current-password'});
  const outcome = el('div');
  const submit = async () => {
    try {
      const value = token.value.trim();
      if (!/^[!-~]+$/.test(value)) throw new Error('That is not a token.');
      await json('session', {method: 'POST', headers: {Authorization: `Bearer ${value}`}});
      await json('session').catch(() => {
        throw new Error('The token is good, but this browser does not keep the cookie.');
      });
      reload();
    } catch (error) {
      fill(outcome, failure(error));
      token.select();
    }
  };
  document.title = 'Sign in · i3logger';
  fill(root, form(submit, 'card signin',
    el('h1', '', 'Sign in'),
    el('p', 'quiet', 'Use the token that your administrator gave you. What you read is recorded.'),
    field('Token', token), outcome, el('button', 'primary', 'Sign in')));
  token.focus();
}
