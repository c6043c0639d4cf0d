// The options of startServer. Each has a flag of the same name, and docs/cli.md describes them.
import type { AgentCommand } from '../agent/command.js';
import type { LimitName } from '../common/limits.js';

export interface ServerOptions extends Partial<Record<LimitName, number>> {
  /** A string is split into words with shell quoting. No shell runs it. */
  agentCmd?: string | AgentCommand;
  guestAgentCmd?: string | AgentCommand;
  /** The profile of `agentCmd`, where the command does not show which agent it is. */
  agentProfile?: string;
  /** In which sessions the agent is made to ask before commands and edits. */
  ask?: 'drivers' | 'always' | 'never';
  /** Runs every agent under bubblewrap. Needs Linux and an auth file. */
  sandbox?: boolean;
  /** More paths for the sandbox of an ordinary room. Relative ones start from the room's directory. */
  sandboxRead?: string[];
  sandboxWrite?: string[];
  /** Without one, everyone is admin and only loopback is served. */
  authFile?: string;
  host?: string;
  /** 0 picks a free port. */
  port?: number;
  tlsCert?: string;
  tlsKey?: string;
  publicUrl?: string;
  insecureNoAuth?: boolean;
  allowHost?: string[];
  allowOrigin?: string[];
  /** Push services besides the browser vendors', each `HOST` or `HOST:PORT`. */
  pushHost?: string[];
  cwd?: string;
  /** More projects, each `DIR` or `NAME=DIR`. */
  project?: string[];
  /** The entries of agents.toml, which a room can be created with. */
  agents?: Record<string, AgentCommand>;
  /** Those of `agents` that non-admins may choose too. */
  offerAgent?: string[];
  stateDir?: string;
  approvalSocket?: boolean;
  /** Serves the routes on a Unix socket in the state directory too, where whoever connects is admin. */
  controlSocket?: boolean;
  replayTurns?: number | 'unbounded';
  replayStore?: string;
  /** Has the store keep whole conversations, up to this size in all. */
  maxStoreBytes?: number;
  restart?: boolean;
  console?: boolean;
  metaPropagate?: boolean;
  emitSegmentFrames?: boolean;
  unsafeDebugClientToolBroadcast?: boolean;
  logLevel?: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'silent';
}

export interface RunningServer {
  /** Such as `http://127.0.0.1:8765`. Subscribers connect to `/acp` under it. */
  readonly url: string;
  readonly port: number;
  /** Reads the auth file and the TLS certificate again, as SIGHUP does. */
  reload(): void;
  /** Closes subscribers with 1001, stops every agent and flushes the files. */
  close(): Promise<void>;
}
