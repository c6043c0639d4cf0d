import { VERSION } from '../common/package.js';
import type { JsonObject } from '../protocol/jsonrpc.js';

export const PROTOCOL_VERSION = 1;
export const AMUX_INFO = { name: 'amux', version: VERSION };

/** amux's own `initialize`. No subscriber's capabilities reach the agent, since no one subscriber is its client. */
export function initializeParams(offersClientTools: boolean): JsonObject {
  const clientCapabilities = offersClientTools
    ? { fs: { readTextFile: true, writeTextFile: true }, terminal: true }
    : {};
  return { protocolVersion: PROTOCOL_VERSION, clientCapabilities, clientInfo: AMUX_INFO };
}
