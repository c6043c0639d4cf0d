// Faults of particular agents that would otherwise leave a room stuck. Seen in hermes-agent 0.19.
import { ERROR_CODES } from '../protocol/errors.js';
import { fieldsOf, type JsonObject, type Outcome } from '../protocol/jsonrpc.js';

/** Cancelled during a tool call, Hermes fails the prompt and runs no further one until it is restarted. */
export function isStuckAfterCancel(agentInfo: JsonObject | undefined, outcome: Outcome): boolean {
  return isHermes(agentInfo) && 'error' in outcome && outcome.error.code === ERROR_CODES.internal_error;
}

/** Hermes answers the load of a session that it does not have with an empty result. */
export function isHollowLoad(agentInfo: JsonObject | undefined, result: unknown): boolean {
  return isHermes(agentInfo) && Object.keys(fieldsOf(result)).length === 0;
}

function isHermes(initializeResult: JsonObject | undefined): boolean {
  return fieldsOf(initializeResult?.agentInfo).name === 'hermes-agent';
}
