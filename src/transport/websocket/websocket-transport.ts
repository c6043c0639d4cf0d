// One WebSocket. `ws` keeps the handshake, receiving and control frames; rooms write data frames to the socket.
import type { Socket } from 'node:net';
import { WebSocket } from 'ws';
import { CLOSE, type Closing } from '../../protocol/errors.js';
import { ReadProgress } from '../read-progress.js';
import { CONNECTION_LOST, type Connection, LONGEST_LINGER_MS, type TrafficCounter } from '../transport.js';
import { Receiver } from './receiver.js';

const LONGEST_CLOSE_REASON = 123;
const MOST_MISSED_PINGS = 2;
// About what the kernels at the two ends hold between them. A ping waits behind all of it.
const KERNEL_BUFFER_BYTES = 8 * 1024 * 1024;
const MOST_EXTRA_PINGS = 8;
const MOST_UNSENT_PONGS = 16;
const NOTHING = (): number => 0;

export class WebSocketTransport implements Connection {
  readonly address: string | undefined;
  onFrame: (frame: Buffer) => void = NOTHING;
  queuedBytes: () => number = NOTHING;
  readonly #socket: Socket;
  readonly #webSocket: WebSocket;
  readonly #receiver: Receiver;
  readonly #readProgress: ReadProgress;
  readonly #counters: TrafficCounter;
  readonly #drainListeners = new Set<() => void>();
  #endListeners: ((closing: Closing) => void)[] | undefined = [];
  /** How the peer ended the connection, while what it sent before that is still being handled. */
  #peerClosing: Closing | undefined;
  #isPaused = false;
  /** How many more pings may go unanswered. */
  #pingsLeft = MOST_MISSED_PINGS;
  #bytesTakenSincePing = 0;
  #unsentPongs = 0;
  #lastPing = 0;
  #awaitedPongs: Map<number, () => void> | undefined;
  #latestUnansweredPing: Buffer | undefined;

  constructor(webSocket: WebSocket, socket: Socket, counters: TrafficCounter) {
    this.address = socket.remoteAddress;
    this.#socket = socket;
    this.#webSocket = webSocket;
    this.#counters = counters;
    this.#readProgress = new ReadProgress(socket);
    this.#receiver = new Receiver(webSocket, {
      closeReceived: (code) => this.#endedByPeer({ code, reason: 'Closed by the client.' }),
      failed: (closing) => this.close(closing),
    });
    webSocket.on('message', (data) => this.isOpen() && this.onFrame(data as Buffer));
    webSocket.on('ping', (data) => this.#pong(data));
    webSocket.on('pong', (data) => this.#noteRead(Number(data.toString())));
    webSocket.on('close', () => this.#end(this.#peerClosing ?? CONNECTION_LOST));
    webSocket.on('error', (error) => this.#end({ code: 1002, reason: error.message }));
    socket.on('data', () => {
      this.#pingsLeft = MOST_MISSED_PINGS;
      this.#receiver.joinFragments();
    });
    socket.on('end', () => this.#endedByPeer(CONNECTION_LOST));
    socket.on('drain', () => this.#announceProgress());
  }

  limitFrames(maxBytes: number): void {
    this.#receiver.limitMessages(maxBytes);
  }

  get heldBytes(): number {
    return this.#receiver.heldBytes + this.queuedBytes();
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    if (isPaused) this.#webSocket.pause();
    else this.#webSocket.resume();
    if (!isPaused && this.#peerClosing) this.#end(this.#peerClosing);
  }

  onEnd(listener: (closing: Closing) => void): void {
    this.#endListeners?.push(listener);
  }

  get isDestroyed(): boolean {
    return this.#socket.destroyed;
  }

  onDestroyed(listener: () => void): void {
    this.#socket.once('close', listener);
  }

  isOpen(): boolean {
    return this.#webSocket.readyState === WebSocket.OPEN;
  }

  get isBlocked(): boolean {
    return this.#socket.writableLength >= this.#socket.writableHighWaterMark;
  }

  get unsentBytes(): number {
    return this.#socket.writableLength;
  }

  cork(): void {
    this.#socket.cork();
  }

  uncork(): void {
    this.#socket.uncork();
  }

  /** Also called while it is still blocked, when the peer has read part of a long write. */
  onDrain(listener: () => void): () => void {
    this.#drainListeners.add(listener);
    return () => this.#drainListeners.delete(listener);
  }

  write(frames: Buffer): void {
    this.#socket.write(frames);
    this.#counters.bytesSent += frames.length;
  }

  /** A peer answers a ping once it has read all that came before. */
  whenRead(listener: () => void): void {
    if (!this.isOpen()) return;
    this.#awaitedPongs ??= new Map();
    this.#awaitedPongs.set(++this.#lastPing, listener);
    this.#webSocket.ping(String(this.#lastPing));
  }

  /** For messages that belong to no room. */
  send(text: string): void {
    if (this.isOpen()) this.#webSocket.send(text);
  }

  close(closing: Closing): void {
    let { reason } = closing;
    while (Buffer.byteLength(reason) > LONGEST_CLOSE_REASON) reason = reason.slice(0, -1);
    this.#webSocket.close(closing.code, reason);
    this.#end(closing);
  }

  destroy(): void {
    this.#webSocket.terminate();
  }

  checkProgress(): void {
    const bytes = this.#readProgress.measure();
    this.#bytesTakenSincePing += bytes;
    if (bytes > 0) this.#announceProgress();
  }

  /** Pings, or drops a peer that has missed two. Anything it sends counts as an answer, and so does reading a backlog. */
  heartbeat(): void {
    this.checkProgress();
    if (this.#bytesTakenSincePing > 0) {
      const pingsBehind = Math.min(MOST_EXTRA_PINGS, Math.floor(KERNEL_BUFFER_BYTES / this.#bytesTakenSincePing));
      this.#pingsLeft = MOST_MISSED_PINGS + pingsBehind;
      this.#bytesTakenSincePing = 0;
    }
    // Its answers are not being read.
    if (this.#isPaused) return;
    if (this.#pingsLeft-- > 0) {
      if (this.isOpen()) this.#webSocket.ping();
      return;
    }
    const isBackedUp = this.isBlocked;
    this.close({ code: CLOSE.tooSlow, reason: 'No answer to two pings. Reconnect with ?since= to resume.' });
    // A peer that has only paused can still read why. One that is gone would never finish the close.
    if (!isBackedUp) this.destroy();
  }

  // A peer may answer only the latest of several pings.
  #noteRead(ping: number): void {
    for (const [awaited, listener] of this.#awaitedPongs ?? []) {
      if (!(awaited <= ping)) return;
      this.#awaitedPongs?.delete(awaited);
      listener();
    }
  }

  #announceProgress(): void {
    for (const listener of this.#drainListeners) listener();
  }

  // A peer that pings without reading must not pile up pongs. RFC 6455, section 5.5.3, lets the latest stand for the rest.
  #pong(data: Buffer): void {
    if (!this.isOpen()) return;
    this.#latestUnansweredPing = this.#unsentPongs < MOST_UNSENT_PONGS ? undefined : data;
    if (this.#latestUnansweredPing) return;
    this.#unsentPongs++;
    this.#webSocket.pong(data, false, () => {
      this.#unsentPongs--;
      if (this.#latestUnansweredPing) this.#pong(this.#latestUnansweredPing);
    });
  }

  #endedByPeer(closing: Closing): void {
    this.#peerClosing ??= closing;
    if (!this.#isPaused) this.#end(this.#peerClosing);
  }

  #end(closing: Closing): void {
    const listeners = this.#endListeners;
    if (!listeners) return;
    this.#endListeners = undefined;
    // The socket may linger until the peer answers the close, and must not keep its room's log alive.
    this.onFrame = NOTHING;
    this.queuedBytes = NOTHING;
    this.#awaitedPongs = undefined;
    if (!this.isDestroyed) {
      // ws has no timeout for a peer that has shut down its own side and does not read.
      const linger = setTimeout(() => this.destroy(), LONGEST_LINGER_MS).unref();
      this.onDestroyed(() => clearTimeout(linger));
    }
    for (const listener of listeners) listener(closing);
  }
}
