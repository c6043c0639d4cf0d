// One gateway call over POST /rpc.
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import type { ZodType } from 'zod';
import { ConfigError } from '../../common/errors.js';
import { encodeCall, toMessage } from '../../protocol/jsonrpc.js';
import { authorizationFor, type Target } from '../target.js';
import { RequestError, unreachable } from './failures.js';

const TIMEOUT_MS = 15_000;

/** Rejects with a message for the user. */
export async function callGateway<Result>(
  target: Target,
  method: string,
  params: object,
  schema: ZodType<Result>,
): Promise<Result> {
  const response = await post(target, encodeCall(method, params, 1)).catch((error: unknown) => {
    throw unreachable(error, target);
  });
  const reply = toMessage(await json(response).catch(() => undefined));
  const outcome = typeof reply === 'string' || reply.type !== 'reply' ? undefined : reply.outcome;
  if (outcome && 'error' in outcome) {
    const error = new RequestError(outcome.error);
    if (error.reason === 'auth_required' && target.token === undefined)
      throw new Error(`${target.baseUrl} needs an admin's token. Put it in AMUX_TOKEN, or in a file for --token-file.`);
    throw error.reason === 'invalid_params' ? new ConfigError(error.message) : error;
  }
  const parsed = schema.safeParse(outcome?.result);
  if (parsed.success) return parsed.data;
  throw new Error(
    `${target.baseUrl} gave no answer to ${method} (HTTP ${response.statusCode}). Check that the URL is amux's.`,
  );
}

async function post(target: Target, body: string): Promise<IncomingMessage> {
  const request = target.baseUrl.startsWith('https:') ? (await import('node:https')).request : httpRequest;
  const headers = { ...authorizationFor(target), 'Content-Type': 'application/json' };
  return new Promise((resolve, reject) => {
    const sent = request(`${target.baseUrl}/rpc`, { method: 'POST', headers, timeout: TIMEOUT_MS }, resolve);
    sent.on('timeout', () => sent.destroy(new Error('it did not answer in time'))).on('error', reject);
    sent.end(Buffer.from(body));
  });
}
