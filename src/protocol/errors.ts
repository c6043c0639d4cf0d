// Error and close codes. Several reasons share a number, so programs match on `data.reason`.
import type { JsonObject, RpcError } from './jsonrpc.js';

const LONGEST_QUOTED_METHOD = 256;

export const ERROR_CODES = {
  parse_error: -32700,
  invalid_request: -32600,
  method_not_found: -32601,
  invalid_params: -32602,
  request_cancelled: -32800,
  auth_required: -32000,
  client_tool_blocked: -32000,
  auth_failed: -32001,
  session_busy: -32001,
  session_not_found: -32001,
  permission_denied: -32002,
  steer_pending: -32002,
  pairing_pending: -32002,
  queue_full: -32003,
  queue_item_not_found: -32004,
  rate_limited: -32005,
  agent_exited: -32603,
  agent_unavailable: -32603,
  agent_not_asking: -32603,
  message_too_large: -32603,
  internal_error: -32603,
} as const;

export type Reason = keyof typeof ERROR_CODES;

/** On /acp/threads, whose clients read -32001 and -32002 as "no such session". */
export const THREAD_ERROR_CODES = {
  session_busy: -32010,
  steer_pending: -32010,
  permission_denied: -32011,
} as const satisfies Partial<Record<Reason, number>>;

export interface AmuxError extends RpcError {
  data: JsonObject & { reason: Reason };
}

export function amuxError(reason: Reason, message: string, data?: JsonObject): AmuxError {
  return { code: ERROR_CODES[reason], message, data: { reason, ...data } };
}

export const CLOSE = {
  normal: 1000,
  shutdown: 1001,
  tooLarge: 1009,
  agentCannotRun: 1011,
  atCapacity: 1013,
  badQuery: 4400,
  unauthorized: 4401,
  tooSlow: 4408,
  peerIdInUse: 4409,
} as const;

export const HISTORY_UNREADABLE: Closing = {
  code: CLOSE.agentCannotRun,
  reason: "This room's stored history cannot be read. The server's log says why.",
};

export interface Closing {
  code: number;
  reason: string;
}

export const CREDENTIAL_ENDED: Closing = {
  code: CLOSE.unauthorized,
  reason: 'Your credential was revoked, was changed or has expired. Ask the owner for a new one.',
};

export const ROOM_DELETED: Closing = { code: CLOSE.badQuery, reason: 'This room was deleted. Choose another.' };

/** A method's name as an error or the audit log may quote it. Its sender chose the length. */
export function quotedMethod(method: string): string {
  return method.slice(0, LONGEST_QUOTED_METHOD);
}
