// One subscriber. It checks the number in every update, so a lost, repeated or reordered one ends the run.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { MARK, microseconds, NUMBER_DIGITS, TIME_DIGITS, updateLine } from '../updates.mjs';
import { OPCODE, openRawSocket, sendFrame } from './raw-socket.mjs';

const MARK_BYTE = MARK.charCodeAt(0);
// One update in this many is also parsed and compared whole. Parsing all would measure the client.
const SAMPLE_MASK = 0xfff;
const NUMBERED = ['agent_message_chunk', 'tool_call_update'];

export class Subscriber {
  received = 0;
  /** What updates must look like: `{sessionId, isStamped, traffic}`, each optional. */
  expected = {};
  /** While this is an array, updates are timed, and it gets each one's delay in microseconds. */
  delays;
  /** When this is set, updates are checked against it, since a recorded one has no number. */
  recording;
  #markOffset = 0;
  #goal = -1;
  #onGoal;
  #lastId = 0;
  #requests = new Map();
  #onClose;

  static async open(address) {
    const subscriber = new Subscriber();
    subscriber.socket = openRawSocket(address, subscriber.#onFrame.bind(subscriber));
    subscriber.socket.on('end', () => subscriber.#closed(1006, 'The server hung up'));
    await once(subscriber.socket, 'upgrade');
    return subscriber;
  }

  request(method, params) {
    const id = ++this.#lastId;
    sendFrame(this.socket, OPCODE.text, Buffer.from(JSON.stringify({ jsonrpc: '2.0', id, method, params })));
    return new Promise((resolve) => this.#requests.set(id, resolve));
  }

  /** Resolves once it has had `count` updates in all. */
  async until(count) {
    this.#goal = count;
    if (this.received < count) await new Promise((resolve) => (this.#onGoal = resolve));
  }

  /** Resolves to the close code. Without this, being closed fails the run. */
  untilClosed() {
    return new Promise((resolve) => (this.#onClose = resolve));
  }

  #onFrame(opcode, bytes, start, end) {
    if (this.recording && opcode === OPCODE.text) return this.#follow(bytes, start, end);
    const markAt = start + this.#markOffset;
    const isUpdate = opcode === OPCODE.text && markAt < end && bytes[markAt] === MARK_BYTE;
    if (isUpdate && (this.received & SAMPLE_MASK) !== 0) this.#count(bytes, markAt);
    else if (opcode === OPCODE.text) this.#parse(bytes.subarray(start, end));
    else if (opcode === OPCODE.ping) sendFrame(this.socket, OPCODE.pong, bytes.subarray(start, end));
    else if (opcode === OPCODE.close) this.#closed(bytes.readUInt16BE(start), bytes.toString('utf8', start + 2, end));
  }

  #follow(bytes, start, end) {
    const { recording, received } = this;
    const index = received % recording.length;
    const isSampled = (received & SAMPLE_MASK) === 0;
    if (isSampled ? recording.equals(index, bytes, start, end) : recording.resembles(index, bytes, start, end)) {
      if (++this.received === this.#goal) this.#onGoal();
      return;
    }
    const update = this.#read(bytes.subarray(start, end))?.update;
    // amux adds an update with the output of a command that streamed it in `_meta`.
    const isAdded = update && Object.keys(update).join() === 'sessionUpdate,toolCallId,content';
    if (update && !isAdded) throw new Error(`Expected recorded update ${index}, and got ${JSON.stringify(update)}`);
  }

  #count(bytes, markAt) {
    const number = decimalAt(bytes, markAt + 1, NUMBER_DIGITS);
    if (number !== this.received) throw new Error(`Expected update ${this.received}, and got ${number}`);
    this.delays?.push(microseconds() - decimalAt(bytes, markAt + 1 + NUMBER_DIGITS, TIME_DIGITS));
    if (++this.received === this.#goal) this.#onGoal();
  }

  /** Settles the request that a message answers, and returns its params. */
  #read(payload) {
    const { id, result, error, params } = JSON.parse(payload.toString());
    if (error) throw new Error(`The server answered: ${error.message}`);
    if (result) this.#requests.get(id)?.(result);
    return params;
  }

  #parse(payload) {
    const params = this.#read(payload);
    if (!NUMBERED.includes(params?.update?.sessionUpdate)) return;
    const { sessionId, isStamped, traffic } = this.expected;
    this.#markOffset = payload.indexOf(MARK);
    this.#count(payload, this.#markOffset);
    if (sessionId) assert.equal(params.sessionId, sessionId);
    if (isStamped) assert.ok(params._meta.amux.replaySeq >= this.received);
    if (traffic) assert.deepEqual(params.update, JSON.parse(updateLine(this.received - 1, traffic)).params.update);
  }

  #closed(code, reason) {
    if (!this.#onClose) throw new Error(`Closed with ${code} after ${this.received} updates: ${reason}`);
    this.#onClose(code);
  }
}

function decimalAt(bytes, start, digits) {
  let value = 0;
  for (let at = start; at < start + digits; at++) value = value * 10 + bytes[at] - 0x30;
  return value;
}
