// Clients of /gateway and POST /rpc, and a shortcut to each kind of credential.
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { onTestFinished, vi } from 'vitest';
import { openClient } from './client.js';
import { bearer, tokenOf } from './server.js';

export const SHARED_SECRET = 'shared-secret-of-the-tests';

/** Resolves to the response, with the HTTP `status` beside its fields. */
export async function rpc(amux, method, params = {}, token, headers = {}) {
  const response = await fetch(`${amux.url}/rpc`, {
    method: 'POST',
    headers: { ...(token && bearer(token)), ...headers },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
  return { status: response.status, ...(await response.json()) };
}

/** Resolves to the result, and throws on an error. */
export async function call(amux, method, params, token) {
  const { result, error } = await rpc(amux, method, params, token);
  if (error) throw new Error(`${method} failed: ${JSON.stringify(error)}`);
  return result;
}

export const asAdmin = (amux, method, params) => call(amux, method, params, tokenOf('admin'));

/** `ok`, or the reason of the error. */
export const verdictOf = ({ error }) => error?.data.reason ?? 'ok';

export function openGateway(amux, query = {}, options = {}) {
  return openClient(`${amux.wsUrl}/gateway?${new URLSearchParams(query)}`, options);
}

export function connectParams(token, more) {
  const client = { id: 'test', version: '1.0.0', platform: 'cli' };
  return { minProtocol: 1, maxProtocol: 1, client, auth: { token }, ...more };
}

/** A /gateway client after `connect`, whose result is its `session`. */
export async function connected(amux, token, query, more) {
  const client = await openGateway(amux, query);
  client.session = await client.call('connect', connectParams(token, more));
  return client;
}

export const sessionFor = (amux, token, more) => call(amux, 'connect', connectParams(token, more));

/** Whether the server takes this as a bearer token. */
export async function isAccepted(amux, token) {
  return (await fetch(`${amux.url}/acp`, { headers: bearer(token) })).status !== 401;
}

export function newKey(encoding = 'base64') {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const raw = publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
  return {
    raw,
    request: { device_name: 'Phone', platform: 'ios', public_key: raw.toString(encoding) },
    /** The params of `auth.pairing.complete`. */
    prove: ({ pairing_id, challenge }) => ({
      pairing_id,
      signed_challenge: sign(null, Buffer.from(challenge), privateKey).toString(encoding),
    }),
  };
}

/** Pairs with a code. `bearer` is the token and its signature in one. */
export async function pairWith(amux, code, request) {
  const key = newKey();
  const pairing = await call(amux, 'auth.pairing.request', { ...key.request, code, ...request });
  const device = await call(amux, 'auth.pairing.complete', key.prove(pairing));
  return { ...device, bearer: `${device.device_token}.${device.signature}` };
}

export async function pairDevice(amux, role = 'driver', scopes) {
  return pairWith(amux, (await asAdmin(amux, 'auth.pairing.offer', { role, scopes })).code);
}

export const invite = (amux, terms) => asAdmin(amux, 'auth.invite', { guest_name: 'Mom', allowed_tools: [], ...terms });

/** Invites and activates. */
export async function admitGuest(amux, terms) {
  const { invitation_token, guest_id } = await invite(amux, terms);
  return { invitation_token, guest_id, ...(await call(amux, 'auth.invite.activate', { invitation_token })) };
}

/** For a server in this process, before it starts. */
export function allowInstances() {
  vi.stubEnv('IPC_SHARED_SECRET', SHARED_SECRET);
  onTestFinished(() => void vi.unstubAllEnvs());
}

export function registration(id, secret = SHARED_SECRET) {
  return { instance_id: id, auth_token: createHash('sha256').update(`${id}:${secret}`).digest('hex') };
}

export const register = (amux, id) => call(amux, 'auth.register', registration(id));

/** Moves the clock of a server in this process. It keeps running, and timers stay real. */
export function advanceClock(ms) {
  if (!vi.isMockFunction(Date.now)) onTestFinished(() => void vi.restoreAllMocks());
  const before = Date.now.getMockImplementation?.() ?? Date.now;
  vi.spyOn(Date, 'now').mockImplementation(() => before() + ms);
}
