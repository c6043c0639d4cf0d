// A scripted ACP agent on stdio, for `amux demo`. It calls no model, runs no command and changes no file.
import { randomUUID } from 'node:crypto';
import { Readable, Writable } from 'node:stream';
import { agent, ndJsonStream, PROTOCOL_VERSION, type SessionModeState } from '@agentclientprotocol/sdk';
import { VERSION } from '../common/package.js';
import { playTurn } from './script.js';

interface DemoSession {
  cwd: string;
  modes: SessionModeState;
  turn?: AbortController;
}

const MODES = [
  { id: 'ask', name: 'Ask first', description: 'Asks before the command and the edit' },
  { id: 'accept-edits', name: 'Accept edits', description: 'Asks before the command only' },
];

const sessions = new Map<string, DemoSession>();

function sessionFor(sessionId: string, cwd = process.cwd()): DemoSession {
  const session = sessions.get(sessionId) ?? { cwd, modes: { currentModeId: 'ask', availableModes: MODES } };
  sessions.set(sessionId, session);
  return session;
}

agent({ name: 'amux-demo' })
  .onRequest('initialize', () => ({
    protocolVersion: PROTOCOL_VERSION,
    agentInfo: { name: 'amux-demo', title: 'Scripted demo agent', version: VERSION },
    agentCapabilities: { loadSession: true },
  }))
  .onRequest('session/new', ({ params }) => {
    const sessionId = randomUUID();
    return { sessionId, modes: sessionFor(sessionId, params.cwd).modes };
  })
  // A script has no memory to lose, so any session can be taken up again.
  .onRequest('session/load', ({ params }) => ({ modes: sessionFor(params.sessionId, params.cwd).modes }))
  .onRequest('session/set_mode', ({ params }) => {
    sessionFor(params.sessionId).modes.currentModeId = params.modeId;
    return {};
  })
  .onRequest('session/prompt', async ({ params: { sessionId }, client, signal: withdrawn }) => {
    const session = sessionFor(sessionId);
    session.turn = new AbortController();
    const signal = AbortSignal.any([session.turn.signal, withdrawn]);
    try {
      await playTurn({
        client,
        sessionId,
        signal,
        cwd: session.cwd,
        asksForEdits: session.modes.currentModeId === 'ask',
      });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
    return { stopReason: signal.aborted ? 'cancelled' : 'end_turn' };
  })
  .onNotification('session/cancel', ({ params }) => sessions.get(params.sessionId)?.turn?.abort())
  .connect(ndJsonStream(Writable.toWeb(process.stdout), Readable.toWeb(process.stdin) as ReadableStream<Uint8Array>));
