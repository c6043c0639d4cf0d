// The one turn that the demo agent knows.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AgentContext, PermissionOption, SessionUpdate, ToolCall } from '@agentclientprotocol/sdk';

export interface Stage {
  readonly client: AgentContext;
  readonly sessionId: string;
  readonly cwd: string;
  readonly asksForEdits: boolean;
  readonly signal: AbortSignal;
}

const WORD_MS = 20;
const STEPS = ['Run the tests', 'Fix the failing one', 'Report back'];
const OPTIONS: PermissionOption[] = [
  { optionId: 'allow', name: 'Allow once', kind: 'allow_once' },
  { optionId: 'reject', name: 'Reject', kind: 'reject_once' },
];
const TEST_OUTPUT =
  '```\nFAIL  greet.test.js\n  expected "Hello, world!"\n  received "Helo, world!"\n\n1 failed, 11 passed\n```';
const greeting = (word: string): string => `export function greet(name) {\n  return '${word}, ' + name + '!';\n}\n`;

export async function playTurn(stage: Stage): Promise<void> {
  await say(stage, 'Whatever the prompt says, my part is to find a failing test and fix it.', 'agent_thought_chunk');
  await say(
    stage,
    'I am a **scripted** demo agent: no model is called, no command runs and no file changes. First, the tests.\n\n',
  );
  await showPlan(stage, 0);
  const didRun = await useTool(stage, true, TEST_OUTPUT, {
    title: 'npm test',
    kind: 'execute',
    rawInput: { command: 'npm test', cwd: stage.cwd },
  });
  await say(
    stage,
    didRun
      ? 'One test fails, on a typo in `greet.js`.\n\n'
      : 'The command was refused, so I read `greet.js` instead. It has a typo.\n\n',
  );
  await showPlan(stage, 1);
  const path = join(stage.cwd, 'greet.js');
  const didEdit = await useTool(stage, stage.asksForEdits, undefined, {
    title: 'Edit greet.js',
    kind: 'edit',
    locations: [{ path }],
    content: [{ type: 'diff', path, oldText: greeting('Helo'), newText: greeting('Hello') }],
  });
  await showPlan(stage, 2);
  await say(stage, didEdit ? 'Fixed, or it would be if I were real.' : 'The edit was refused, so the typo stays.');
  await showPlan(stage, STEPS.length);
}

async function send({ client, sessionId, signal }: Stage, update: SessionUpdate): Promise<void> {
  signal.throwIfAborted();
  await client.notify('session/update', { sessionId, update });
}

async function say(
  stage: Stage,
  text: string,
  sessionUpdate: 'agent_message_chunk' | 'agent_thought_chunk' = 'agent_message_chunk',
): Promise<void> {
  const messageId = randomUUID();
  for (const word of text.split(/(?<= )/)) {
    await send(stage, { sessionUpdate, messageId, content: { type: 'text', text: word } });
    await sleep(WORD_MS, undefined, { signal: stage.signal });
  }
}

function showPlan(stage: Stage, stepsDone: number): Promise<void> {
  return send(stage, {
    sessionUpdate: 'plan',
    entries: STEPS.map((content, step) => ({
      content,
      priority: 'medium',
      status: step < stepsDone ? 'completed' : step === stepsDone ? 'in_progress' : 'pending',
    })),
  });
}

/** Resolves to whether the call was allowed. */
async function useTool(
  stage: Stage,
  asks: boolean,
  output: string | undefined,
  call: Omit<ToolCall, 'toolCallId'>,
): Promise<boolean> {
  const { client, sessionId } = stage;
  const toolCall: ToolCall = { ...call, toolCallId: randomUUID(), status: 'pending' };
  await send(stage, { sessionUpdate: 'tool_call', ...toolCall });
  const answer = asks
    ? await client.request('session/request_permission', { sessionId, toolCall, options: OPTIONS })
    : undefined;
  const isAllowed = !answer || (answer.outcome.outcome === 'selected' && answer.outcome.optionId === 'allow');
  await send(stage, {
    sessionUpdate: 'tool_call_update',
    toolCallId: toolCall.toolCallId,
    status: isAllowed ? 'completed' : 'failed',
    content: isAllowed && output ? [{ type: 'content', content: { type: 'text', text: output } }] : undefined,
  });
  return isAllowed;
}
