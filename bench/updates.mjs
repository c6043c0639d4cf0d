// The updates that the benchmark's agent sends, and that its load client expects.
export const SESSION_ID = 'sess_4f9c21ab';
export const MEAN_BYTES = 200;
/** A text starts with this, then the update's number. A timed one goes on with the moment it was sent. */
export const MARK = '#';
export const NUMBER_DIGITS = 8;
export const TIME_DIGITS = 15;
/** Texts repeat, apart from their numbers, after this many updates. */
export const CYCLE = 4096;

// Prose and code, so that texts hold escapes and characters of two, three and four bytes.
const WORDS = `the a of to is in it and test file that returns function value when server request should because const
  await error config module "name" 'id' => {} (); \`npm\` src/app.ts C:\\tmp naïve — ✓ 完了 🚀`
  .split(/\s+/)
  .concat('\n', '\n\n', '\t');

const chunk = (text) => ({ sessionUpdate: 'agent_message_chunk', content: { type: 'text', text } });
const TRAFFIC = {
  chunks: chunk,
  varied: (text, index) => ({ ...chunk(text), messageId: index.toString(36) }),
  tools: (title, index) => ({ sessionUpdate: 'tool_call_update', toolCallId: `call_${index % 8}`, title }),
};

/**
 * Update number `number`, 190 to 210 bytes long. In `chunks` traffic, updates differ in their text, as when a
 * model streams. In `varied` traffic each also has its own `messageId`, so that no two share an envelope. In
 * `tools` traffic each changes the title of one of a few tool calls, which a room has to keep track of.
 */
export function updateLine(number, traffic) {
  const next = randomFrom(number % CYCLE);
  const lineWith = (text) => lineOf(TRAFFIC[traffic](text, number % CYCLE));
  let text = numbered(number);
  let missing = MEAN_BYTES - 10 + next(21) - Buffer.byteLength(lineWith(text));
  while (missing > 0) {
    const word = ` ${WORDS[next(WORDS.length)]}`;
    const size = Buffer.byteLength(JSON.stringify(word)) - 2;
    text += size <= missing ? word : '.'.repeat(missing);
    missing -= size;
  }
  return lineWith(text);
}

export function timedLine(number) {
  return lineOf(chunk(`${numbered(number)}${String(microseconds()).padStart(TIME_DIGITS, '0')} and then`));
}

/** The monotonic clock, which all processes on a machine share. */
export function microseconds() {
  return Number(process.hrtime.bigint() / 1000n);
}

function numbered(number) {
  return MARK + String(number).padStart(NUMBER_DIGITS, '0');
}

function lineOf(update) {
  return JSON.stringify({ jsonrpc: '2.0', method: 'session/update', params: { sessionId: SESSION_ID, update } });
}

function randomFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (bound) => {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 1;
    return (state >>> 8) % bound;
  };
}
