import { isDeepStrictEqual } from 'node:util';

/** Everything that has arrived, in order, and a way to wait for more. */
export class Inbox {
  all = [];
  #taken = new Set();
  #waiters = new Set();

  push(item) {
    this.all.push(item);
    for (const waiter of this.#waiters) if (waiter(item)) break;
  }

  /** Takes the first item not yet taken that matches, waiting for it if need be. */
  take(matches = () => true) {
    return new Promise((resolve) => {
      const waiter = (item) => {
        if (this.#taken.has(item) || !matches(item)) return false;
        this.#taken.add(item);
        this.#waiters.delete(waiter);
        resolve(item);
        return true;
      };
      if (!this.all.some(waiter)) this.#waiters.add(waiter);
    });
  }
}

/** One end of a JSON-RPC conversation. Subclasses provide `send`. */
export class Peer {
  inbox = new Inbox();
  #lastId = 0;

  /** Every message received, in order. */
  get messages() {
    return this.inbox.all;
  }

  /** The messages received with this method. */
  received(method) {
    return this.messages.filter((message) => message.method === method);
  }

  /** Takes the next message with this method whose params include `fields`. */
  next(method, fields = {}) {
    const hasFields = (params) =>
      Object.entries(fields).every(([key, value]) => isDeepStrictEqual(params?.[key], value));
    return this.inbox.take((message) => message.method === method && hasFields(message.params));
  }

  response(id) {
    return this.inbox.take((message) => message.id === id && message.method === undefined);
  }

  /** Resolves to the whole response, whether result or error. */
  request(method, params = {}, id = ++this.#lastId) {
    this.send({ jsonrpc: '2.0', id, method, params });
    return this.response(id);
  }

  /** Resolves to the result, and throws on an error. */
  async call(method, params) {
    const { result, error } = await this.request(method, params);
    if (error) throw new Error(`${method} failed: ${JSON.stringify(error)}`);
    return result;
  }

  notify(method, params = {}) {
    this.send({ jsonrpc: '2.0', method, params });
  }

  reply({ id }, result) {
    this.send({ jsonrpc: '2.0', id, result });
  }

  fail({ id }, error = { code: -32603, message: 'Internal error' }) {
    this.send({ jsonrpc: '2.0', id, error });
  }
}
