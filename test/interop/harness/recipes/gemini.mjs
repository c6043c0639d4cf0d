// gemini-cli asks before commands and edits in its approval mode "default".

export const gemini = ({ url, key }) => ({
  args: ['--acp', '--model', 'gemini-2.5-flash', '--approval-mode', 'default'],
  env: { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: key, GEMINI_CLI_TRUST_WORKSPACE: 'true' },
  files: {
    '.gemini/settings.json': {
      general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
      privacy: { usageStatisticsEnabled: false },
      telemetry: { enabled: false },
      security: { auth: { selectedType: 'gemini-api-key' } },
    },
  },
});
