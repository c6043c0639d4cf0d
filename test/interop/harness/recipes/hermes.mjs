// Hermes asks before every edit, but only before commands that it finds dangerous.

export const hermes = ({ url, key }) => ({
  args: ['acp'],
  env: {},
  files: {
    // JSON is valid YAML.
    '.hermes/config.yaml': {
      model: { provider: 'custom', default: 'mock', base_url: `${url}/v1`, api_key: key, context_length: 200_000 },
      // The default, "smart", lets a model approve a dangerous command without asking anyone.
      approvals: { mode: 'manual' },
      // Each of these downloads something on first use.
      security: { tirith_enabled: false, allow_lazy_installs: false },
      model_catalog: { enabled: false },
    },
  },
});
