import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Reaches this machine, but is no secure context, like a LAN address over plain HTTP. */
export const LAN_HOST = 'amux.test';

/** The browser can reach nothing but loopback. */
export const OFFLINE_FLAGS = [
  '--no-proxy-server',
  `--host-resolver-rules=MAP ${LAN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
];

export function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const found = names.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));
  if (!found) throw new Error('No Chromium on PATH. On Debian, install it with: apt-get install chromium');
  return found;
}
