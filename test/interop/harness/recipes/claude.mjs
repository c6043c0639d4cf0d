// claude-agent-acp asks before commands and edits in its permission mode "default".

export const claude = ({ url, key }) => ({
  args: [],
  env: {
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_API_KEY: key,
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    DISABLE_AUTOUPDATER: '1',
    DISABLE_ERROR_REPORTING: '1',
    DISABLE_TELEMETRY: '1',
  },
  files: { '.claude/settings.json': { permissions: { defaultMode: 'default' } } },
});
