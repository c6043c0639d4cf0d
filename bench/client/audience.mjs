// The subscribers of one room. One of them drives, and the rest are observers.
import { SESSION_ID } from '../updates.mjs';
import { Subscriber } from './subscriber.mjs';

export const ROOM = 'bench';
const SETUP = { cwd: '/', mcpServers: [] };

export class Audience {
  members = [];
  /** How many updates the agent has been asked for. */
  total = 0;
  #server;
  #peers = 0;
  #driver;

  /** `style` is `amux`, `acp`, `translated` or `since`. */
  static async gather(server, size, style = 'amux') {
    const audience = new Audience();
    audience.#server = server;
    // Observers who come before there is a session know it by the room's id, which amux must then translate.
    const isTranslated = style === 'translated';
    if (!isTranslated) await audience.#addDriver(style);
    for (let count = 1; count < size; count++) audience.members.push(await audience.connect(style));
    if (isTranslated) await audience.#addDriver(style);
    return audience;
  }

  /** The owner, whose agent need not ask about its tools, and observers. All expect the recording's updates. */
  static async gatherFor(recording, server, size) {
    const audience = await Audience.gather(
      { ...server, tokens: { ...server.tokens, driver: server.tokens.admin } },
      size,
    );
    for (const member of audience.members) {
      member.recording = recording;
      member.expected.sessionId = recording.sessionId;
    }
    return audience;
  }

  async connect(style = 'amux', role = 'observer') {
    const isStock = style === 'acp' || style === 'translated';
    const query = `room=${ROOM}${isStock ? '' : `&peer_id=peer-${this.#peers++}`}${style === 'since' ? '&since=0' : ''}`;
    const { port, tokens } = this.#server;
    const subscriber = await Subscriber.open({ port, path: `/acp?${query}`, token: tokens[role] });
    subscriber.expected = { sessionId: style === 'translated' ? ROOM : SESSION_ID, isStamped: style === 'since' };
    if (isStock || role === 'driver') {
      await subscriber.request('initialize', { protocolVersion: 1, clientCapabilities: {} });
      if (style === 'translated' && role === 'driver')
        await subscriber.request('session/load', { sessionId: ROOM, ...SETUP });
      else await subscriber.request('session/new', SETUP);
    }
    return subscriber;
  }

  /** Runs a turn. Resolves to the seconds from its prompt until every member had its last update. */
  async turn(order) {
    this.total += order.count;
    for (const { expected } of this.members) expected.traffic = order.traffic;
    const start = performance.now();
    const prompt = [{ type: 'text', text: JSON.stringify(order) }];
    const response = this.#driver.request('session/prompt', { sessionId: this.#driver.expected.sessionId, prompt });
    await Promise.all(this.members.map((member) => member.until(this.total)));
    const seconds = (performance.now() - start) / 1000;
    await response;
    return seconds;
  }

  /** Runs a paced turn. Resolves to the delay of every delivery, in milliseconds. */
  async timedTurn(count, perSecond) {
    const delays = [];
    for (const member of this.members) member.delays = delays;
    await this.turn({ count, perSecond });
    for (const member of this.members) member.delays = undefined;
    return delays.map((delay) => delay / 1000);
  }

  async #addDriver(style) {
    this.#driver = await this.connect(style, 'driver');
    this.members.push(this.#driver);
  }
}
