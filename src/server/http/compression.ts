// Content-Encoding.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';
import { sendText } from './responses.js';

// The best quality takes a second for each megabyte.
const BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 5 } };

/** The best that the client takes. Browsers offer Brotli only over HTTPS and on localhost. */
export function encodingFor({ headers }: IncomingMessage): 'br' | 'gzip' | undefined {
  const offers = String(headers['accept-encoding']).toLowerCase().split(',');
  return (['br', 'gzip'] as const).find((encoding) =>
    offers.some((offer) => offer.split(';')[0]?.trim() === encoding && !/;\s*q=0(?:\.0*)?\s*$/.test(offer)),
  );
}

/** Compresses on another thread. */
export async function sendCompressed(request: IncomingMessage, response: ServerResponse, json: string): Promise<void> {
  const encoding = encodingFor(request);
  const body =
    encoding && (await (encoding === 'br' ? promisify(brotliCompress)(json, BROTLI) : promisify(gzip)(json)));
  const headers = { Vary: 'Accept-Encoding', ...(encoding && { 'Content-Encoding': encoding }) };
  sendText(response, 200, 'application/json', body ?? json, headers);
}
