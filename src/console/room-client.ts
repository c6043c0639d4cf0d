// A page's client of a room: the link that feeds its state, and the things that a person can do from it.

import { RequestError } from '../client/errors.js';
import { messageOf } from '../common/errors.js';
import { ACP } from '../protocol/acp.js';
import type { FormAnswer } from '../protocol/elicitation.js';
import { amuxError } from '../protocol/errors.js';
import type { HistoryPage } from '../protocol/history-page.js';
import { fieldsOf, type JsonObject, stringOf } from '../protocol/jsonrpc.js';
import { type Credential, keepOnDevice } from './access/saved.js';
import { apply } from './model/apply.js';
import { isImage } from './model/draft.js';
import { prependPage, startAt } from './model/pages.js';
import type { OpenQuestion } from './model/questions.js';
import { RoomState } from './model/room-state.js';
import type { Setting } from './model/settings.js';
import { describeError, rpc } from './net/http.js';
import { Link } from './net/link.js';

// A timer and not an animation frame, which a background tab never gets, though its title must still change.
const REDRAW_MS = 40;

export const NO_IMAGES = 'This agent does not take images.';

export class RoomClient {
  readonly credential: Credential;
  readonly room = new RoomState();
  readonly link: Link;
  /** False until the first replay is over, so that history is drawn once and not as it arrives. */
  hasLoaded = false;
  /** Why the last thing that this person tried did not work. */
  problem: string | undefined;
  /** Present while an earlier page is on its way. It resolves to whether that came. */
  loadingEarlier: Promise<boolean> | undefined;
  /** Why the last one did not come. */
  earlierProblem: string | undefined;
  readonly #onChange: () => void;
  /** The queued prompts that Stop has asked for. */
  readonly #recalled = new Set<string>();
  #redraw: number | undefined;
  #onOwnTurn: (() => void) | undefined;

  constructor(credential: Credential, onChange: () => void) {
    this.credential = credential;
    this.#onChange = onChange;
    this.link = new Link(credential, {
      call: (method, params, id) => this.#receive(method, params, id),
      page: (page, isContinued) => this.#showPage(page, isContinued),
      caughtUp: (attached) => this.#caughtUp(attached),
      initialized: (info) => this.#noteCapabilities(info),
      changed: () => this.#changed(),
    });
  }

  get isLive(): boolean {
    return this.link.status.state === 'live';
  }

  /** Like every action here, resolves to whether amux accepted it. */
  prompt(prompt: readonly unknown[]): Promise<boolean> {
    return this.#attempt(async () => {
      this.#checkImages(prompt);
      // First, so that the turn's questions wait for this person.
      this.link.initialize();
      if (this.room.turn || !(await this.#startTurn(prompt))) await this.#request('amux/queue_prompt', { prompt });
    });
  }

  steer(prompt: readonly unknown[]): Promise<boolean> {
    return this.#attempt(async () => {
      this.#checkImages(prompt);
      await this.#request('amux/steer_active_turn', { prompt });
    });
  }

  /** Takes this person's prompts off the queue first, or the next of them would start as the turn stops. */
  stop(): Promise<boolean> {
    const { queue, context } = this.room;
    for (const [queueItemId, { author }] of queue) {
      if (author.identity !== context?.identity) continue;
      this.#recalled.add(queueItemId);
      // One that has started meanwhile is the turn that is stopped.
      this.#request('amux/unqueue_prompt', { queueItemId }).catch(() => {});
    }
    return this.control('cancel_active_turn');
  }

  loadEarlier(): Promise<boolean> {
    this.loadingEarlier ??= this.#fetchEarlier().finally(() => {
      this.loadingEarlier = undefined;
      this.#onChange();
    });
    this.#changed();
    return this.loadingEarlier;
  }

  async findFiles(query: string): Promise<string[]> {
    const params = { room: this.room.context?.roomId, query };
    return (await rpc<{ files: string[] }>('rooms.files', params, this.credential.token)).files;
  }

  /** Starts the room's session if it has none, so it is only for someone who is about to prompt. */
  async loadSettings(): Promise<boolean> {
    const { room } = this;
    if (!room.may('chooseModel')) return false;
    try {
      room.settings.load(await this.#request('session/resume', { sessionId: room.context?.roomId }));
      room.hasSession = true;
      this.#changed();
      return true;
    } catch (error) {
      if (error instanceof RequestError) this.report(error.message);
      return false;
    }
  }

  retry(content: readonly unknown[]): Promise<boolean> {
    const { room } = this;
    const failed = room.failedTurn;
    // At once, since an agent can take seconds to start, and a second press would send it twice.
    room.failedTurn = undefined;
    return this.#attempt(async () => {
      this.link.initialize();
      const hasStarted = await this.#startTurn(content).catch((error: unknown) => {
        room.failedTurn ??= failed;
        throw error;
      });
      if (!hasStarted) throw new Error('Another turn began first, so your prompt was not sent again.');
    });
  }

  control(name: 'cancel_active_turn' | 'unqueue_prompt' | 'new_session', params = {}): Promise<boolean> {
    return this.#attempt(async () => {
      await this.#request(`amux/${name}`, params);
      if (name === 'new_session') void this.loadSettings();
    });
  }

  choose({ configId, category }: Setting, value: string): Promise<boolean> {
    const sessionId = this.room.context?.roomId;
    return this.#attempt(() => {
      if (configId !== undefined) return this.#request(ACP.setConfigOption, { sessionId, configId, value });
      return category === 'model'
        ? this.#request(ACP.setModel, { sessionId, modelId: value })
        : this.#request(ACP.setMode, { sessionId, modeId: value });
    });
  }

  answer(requestId: string, optionId: string | undefined): Promise<boolean> {
    const outcome = optionId === undefined ? { outcome: 'cancelled' } : { outcome: 'selected', optionId };
    return this.#attempt(async () => this.link.reply(requestId, { result: { outcome } }));
  }

  answerQuestion(question: OpenQuestion, result: FormAnswer): Promise<boolean> {
    question.problem = undefined;
    return this.#attempt(async () => this.link.reply(question.id, { result }));
  }

  report(problem: string | undefined): void {
    this.problem = problem;
    this.#onChange();
  }

  close(): void {
    clearTimeout(this.#redraw);
    this.link.close();
  }

  #receive(method: string, params: JsonObject, id: string | undefined): void {
    const { room } = this;
    if (method === 'amux/queue_item_removed') this.#noteRemoval(params);
    if (id === undefined) apply(room, method, params);
    else if (!this.#offer(method, params, id))
      this.link.reply(id, { error: amuxError('method_not_found', 'The console cannot answer that') });
    if (method === 'amux/denied') this.#noteDenied(params);
    if (method === 'amux/agent_status' && this.isLive) this.#initializeUnlessStarting();
    if (method === 'amux/turn_started' && params.peerId === room.context?.peerId) this.#onOwnTurn?.();
    if (method === 'amux/segment_started' && this.isLive) void this.loadSettings();
    this.#changed();
  }

  #showPage(page: HistoryPage, isContinued: boolean): void {
    if (isContinued) {
      this.room.remember(page.peers);
      for (const { method, params } of page.history) this.#receive(method, params, undefined);
    } else {
      startAt(this.room, page);
    }
    this.#changed();
  }

  async #fetchEarlier(): Promise<boolean> {
    const { room } = this;
    const { conversation, context } = room;
    const { earlierSeq } = conversation;
    if (earlierSeq === undefined || !context) return false;
    this.earlierProblem = undefined;
    try {
      const page = await this.link.readPage({ room: context.roomId, before: String(earlierSeq) });
      const isStillNext = conversation.earlierSeq === earlierSeq && page.logId === room.context?.logId;
      if (isStillNext) prependPage(room, page);
      return isStillNext;
    } catch (error) {
      this.earlierProblem = messageOf(error);
      return false;
    }
  }

  /** False when the page cannot show it. */
  #offer(method: string, params: JsonObject, id: string): boolean {
    const { approvals, questions, turn } = this.room;
    const approval = approvals.find(id);
    if (method === ACP.requestPermission) approvals.offer(id, params, turn?.author);
    // A confirmation is announced as a permission request, and amux takes an answer to it in that shape too.
    else if (method === ACP.elicit && approval) approval.isOffered = true;
    else return method === ACP.elicit && questions.offer(id, params);
    return true;
  }

  #noteDenied(denial: JsonObject): void {
    const problem = describeError({ message: stringOf(denial.message) ?? '', data: denial });
    const question = this.room.questions.find(denial.requestId);
    if (question) question.problem = problem;
    else this.problem = problem;
  }

  // While the agent starts, it would hold up calls that need no agent, such as taking a prompt off the queue.
  #initializeUnlessStarting(): void {
    if (this.room.agent.state !== 'starting') this.link.initialize();
  }

  #caughtUp(attached: JsonObject): void {
    if (!this.hasLoaded) keepOnDevice(this.credential);
    this.hasLoaded = true;
    this.room.reconcile(attached);
    this.#initializeUnlessStarting();
    // Never for a room without a session: creating one here would cost an editor that joins later its own setup.
    if (this.room.hasSession) void this.loadSettings();
  }

  #noteCapabilities({ agentCapabilities }: JsonObject): void {
    this.room.takesImages = fieldsOf(fieldsOf(agentCapabilities).promptCapabilities).image === true;
    this.#changed();
  }

  #checkImages(prompt: readonly unknown[]): void {
    if (this.room.takesImages === false && prompt.some(isImage)) throw new Error(NO_IMAGES);
  }

  /** Hands back a prompt that Stop took off the queue, or that anyone but its author did. */
  #noteRemoval({ queueItemId, removedBy }: JsonObject): void {
    const { queue, context, peers, returned } = this.room;
    const item = queue.get(String(queueItemId));
    if (!item || !this.hasLoaded || item.author.identity !== context?.identity) return;
    // Another tab or device of the same person takes back its own.
    const isFromHere = item.author.peerId === context.peerId || !peers.has(item.author.peerId);
    const wasDropped = this.room.actorOf(String(removedBy), undefined)?.identity !== context.identity;
    if (this.#recalled.delete(String(queueItemId)) || (isFromHere && wasDropped)) returned.push(item);
  }

  /** False when someone else's turn began first. */
  #startTurn(prompt: readonly unknown[]): Promise<boolean> {
    return new Promise((resolve, reject) => {
      let hasStarted = false;
      this.#onOwnTurn = () => {
        hasStarted = true;
        resolve(true);
      };
      const params = { sessionId: this.room.context?.roomId, prompt };
      this.#request('session/prompt', params).then(
        () => resolve(true),
        (error) => {
          if (!(error instanceof RequestError)) reject(error);
          else if (hasStarted) this.report(error.message);
          else if (error.reason === 'session_busy') resolve(false);
          else reject(error);
        },
      );
    });
  }

  #request(method: string, params: object): Promise<JsonObject> {
    return this.link.request(method, params);
  }

  async #attempt(action: () => Promise<unknown>): Promise<boolean> {
    this.report(undefined);
    try {
      await action();
      return true;
    } catch (error) {
      this.report(messageOf(error));
      return false;
    }
  }

  #changed(): void {
    this.#redraw ??= setTimeout(() => {
      this.#redraw = undefined;
      this.#onChange();
    }, REDRAW_MS);
  }
}
