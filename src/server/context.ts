// What every route and connection of a running server shares.
import type { Logger } from '../common/logger.js';
import type { Redactor } from '../common/redactor.js';
import type { Credentials } from '../credentials/credentials.js';
import type { Issuer } from '../credentials/issuer.js';
import type { Rooms } from '../room/rooms.js';
import type { Audit } from '../state/audit.js';
import type { Connections } from './connections.js';
import type { Lobby } from './lobby.js';
import type { Settings } from './settings.js';
import type { Tally } from './tally.js';

export interface ServerContext {
  readonly settings: Settings;
  readonly log: Logger;
  readonly redactor: Redactor;
  readonly audit: Audit;
  readonly tally: Tally;
  readonly credentials: Credentials;
  readonly issuer: Issuer;
  readonly rooms: Rooms;
  readonly connections: Connections;
  readonly lobby: Lobby;
  /** Where the links in offers and invitations point. */
  linkBase(): string;
  /** Work that shutting down calls off through `signal`, and then waits for. */
  readonly errands: { readonly signal: AbortSignal; readonly running: Set<Promise<unknown>> };
}
