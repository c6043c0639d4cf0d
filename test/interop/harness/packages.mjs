// The pinned third-party programs, and where they are installed.
import path from 'node:path';

/** Outside the checkout, which the user `nobody` may be unable to read. */
export const CACHE_DIR = path.resolve(process.env.AMUX_INTEROP_DIR || '/var/tmp/amux-interop');

export const PACKAGES = {
  hermes: { registry: 'pypi', name: 'hermes-agent[acp]', version: '0.19.0', bin: 'hermes' },
  gemini: { registry: 'npm', name: '@google/gemini-cli', version: '0.72.0', bin: 'gemini' },
  claude: {
    registry: 'npm',
    name: '@agentclientprotocol/claude-agent-acp',
    version: '0.101.0',
    bin: 'claude-agent-acp',
  },
  codex: { registry: 'npm', name: '@zed-industries/codex-acp', version: '0.16.0', bin: 'codex-acp' },
  acpx: { registry: 'npm', name: 'acpx', version: '0.19.1', bin: 'acpx' },
};

/** The folder names the version, so changing a pin starts a clean install. */
export const installDir = (id) => path.join(CACHE_DIR, `${id}-${PACKAGES[id].version}`);

/** Written last, so an interrupted install is not mistaken for a finished one. */
export const installedMarker = (id) => path.join(installDir(id), '.installed');

export function executable(id) {
  const { registry, bin } = PACKAGES[id];
  return path.join(installDir(id), registry === 'npm' ? 'node_modules/.bin' : 'bin', bin);
}
