// The `amux/*` notifications. Each also carries `roomId`.
import type { JsonObject } from './jsonrpc.js';

/** Who did something. `identity` is the credential's name, which no client can choose. */
export interface Actor {
  peerId: string;
  peerName?: string;
  role: string;
  identity: string;
}

export type SegmentEndReason = 'session_load' | 'new_session' | 'session_lost' | 'guest_policy';
export type PermissionVerdict = 'allowed' | 'denied' | 'cancelled';

/** Events that go to the whole room and into its history. */
export interface LoggedEvents {
  peer_joined: Actor;
  peer_left: { peerId: string };
  turn_started: Actor & { amuxTurnId: string; content: unknown[]; supersedesTurnId?: string };
  turn_cancelled: { amuxTurnId: string; cancelledBy: string; originalDriver: string; reason?: string };
  turn_complete: { amuxTurnId: string; stopReason: string; error?: string };
  session_busy: { busy: true; heldBy: string };
  control_submitted: Actor & { kind: 'steer'; mode: 'hard' | 'prompt'; amuxTurnId: string; text: string };
  queue_item_added: Actor & {
    queueItemId: string;
    text: string;
    attachments?: unknown[];
    status: 'queued';
    supersedesTurnId?: string;
  };
  queue_item_submitted: { queueItemId: string; amuxTurnId: string };
  queue_item_completed: { queueItemId: string; amuxTurnId: string; stopReason: string };
  queue_item_removed: { queueItemId: string; removedBy: string; reason: string };
  queue_item_orphaned: { queueItemId: string; peerId: string };
  agent_request_opened: {
    requestId: string;
    requestMethod: string;
    requestParams?: JsonObject;
    amuxTurnId?: string;
    /** For permission requests: what amux understood the call to be, and when it will reject it. */
    command?: string;
    cwd?: string;
    expiresAt?: string;
    /** How many approvers have to allow it, when that is more than one. */
    required?: number;
  };
  agent_request_voted: { requestId: string; identity: string; votes: number; required: number };
  agent_request_resolved: {
    requestId: string;
    resolvedBy: string;
    identity?: string;
    result?: unknown;
    verdict?: PermissionVerdict;
    reason?: string;
  };
  segment_started: { segmentId: string; acpSessionId: string; openedAt: string };
  segment_ended: { segmentId: string; closedAt: string; endReason: SegmentEndReason; successorSegmentId: string };
  mode_changed: { modeId: string };
  model_changed: { modelId: string };
  config_changed: { configOptions: unknown[] };
  agent_exited: { exitCode: number | null; signal: string | null };
  agent_restarted: { sessionRestored: boolean };
  room_problem: { problem: string };
}

export interface ReplayMarker {
  phase: 'latest_segment' | 'backfill';
  replayOrder: string;
  generation: number;
  replayBoundarySeq: number;
  frameCount: number;
}

export interface AgentStatus {
  state: 'stopped' | 'starting' | 'ready' | 'signed_out' | 'failed';
  problems: string[];
  /** For admins, while the agent is not ready: the end of its stderr. */
  lastWords?: string;
  /** Present while slash commands are refused, because the agent as it was started would not run them. */
  ignoresCommands?: true;
}

/** Events for one subscriber, which are never logged. */
export interface DirectEvents {
  session_context: {
    cwd: string;
    peerId: string;
    role: string;
    identity: string;
    canApprove: boolean;
    /** The slash commands that this subscriber may send. Absent for an admin, who may send any. */
    allowedCommands?: readonly string[];
    logId: string;
    peers: Actor[];
    serverTime: string;
    /** With `since=none`, or a resume that `replay=short` skipped: the last seq before the live stream. */
    replaySeq?: number;
  };
  replay_started: ReplayMarker;
  replay_complete: ReplayMarker;
  replay_gap: { firstReplaySeq: number };
  agent_status: AgentStatus;
  message: { from: string; identity: string; text: string };
}

/** A logged event as it is read back. */
export type LoggedEvent = {
  [Name in keyof LoggedEvents]: { method: `amux/${Name}`; params: LoggedEvents[Name] };
}[keyof LoggedEvents];
