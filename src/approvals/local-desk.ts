// The approvers on this machine: the allowlist and the exec-approval socket.
import type { Logger } from '../common/logger.js';
import type { Audit } from '../state/audit.js';
import type { ApprovalDesk } from './desk.js';

export interface DeskOptions {
  readonly stateDirectory: string;
  readonly hasSocket: boolean;
  readonly log: Logger;
  readonly audit: Audit;
  /** Keeps a secret out of every log. */
  rememberSecret(secret: string): void;
}

export interface LocalDesk extends ApprovalDesk {
  close(): Promise<void>;
}

export async function openLocalDesk(_options: DeskOptions): Promise<LocalDesk> {
  return { allows: () => false, opened() {}, settled() {}, async close() {} };
}
