// What a room is given by the server around it.
import type { Identity } from '../access/identity.js';
import type { ConfiguredAgent } from '../agent/configured-agent.js';
import type { Launcher } from '../agent/launchers/launcher.js';
import type { ApprovalRules } from '../approvals/external-approvers.js';
import type { Logger } from '../common/logger.js';
import type { HistorySettings } from '../history/store/reader.js';
import type { AskingSessions } from '../state/asking-sessions.js';
import type { RoomEvent } from './events.js';

export interface RoomSettings extends HistorySettings {
  readonly cwd: string;
  readonly agent: ConfiguredAgent | undefined;
  readonly guestAgent: ConfiguredAgent | undefined;
  readonly ask: 'drivers' | 'always' | 'never';
  readonly restart: boolean;
  readonly metaPropagate: boolean;
  readonly emitSegmentFrames: boolean;
  readonly broadcastClientTools: boolean;
}

/** What rooms may ask about credentials. The answers change as credentials do. */
export interface CredentialLookup {
  driverCommands(): readonly string[];
  isValidName(name: string): boolean;
  /** How many approvers an allow needs in a room of that project. */
  quorumOf(roomId: string, project: string): number;
  /** The guest whose room this is, until they are revoked. */
  guestOf(roomId: string): Identity | undefined;
}

export interface RoomServices {
  readonly settings: RoomSettings;
  readonly log: Logger;
  readonly launcher: Launcher;
  readonly rules: ApprovalRules;
  readonly askingSessions: AskingSessions;
  readonly credentials: CredentialLookup;
  /** Hides known secrets in text that an agent wrote to its stderr. */
  mask(text: string): string;
}

export interface RoomContext extends RoomServices {
  readonly roomId: string;
  readonly agent: ConfiguredAgent;
  /** Where its sessions run, unless an admin names another directory. */
  readonly directory: string;
  /** How many approvers an allow needs here, as the auth file now stands. */
  quorum(): number;
  /** Called with the size of each write to the replay store. */
  stored(bytes: number): void;
  /** Listeners have run when this returns, so an audit line is written before what it records can happen. */
  emit(event: RoomEvent): void;
}
