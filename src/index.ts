import type { RunningServer, ServerOptions } from './server/options.js';
import { start } from './server/start.js';

export type { RunningServer, ServerOptions };

/** Starts an amux server. Rejects with an error named `ConfigError` when an option or a file is at fault. */
export async function startServer(options: ServerOptions = {}): Promise<RunningServer> {
  const { url, port, reload, close } = await start(options);
  return { url, port, reload, close };
}
