// codex-acp asks before commands and edits under its approval policy "untrusted".

export const codex = ({ url, key }) => ({
  args: [],
  env: { OPENAI_API_KEY: key },
  files: {
    '.codex/config.toml': `model = "mock"
model_provider = "mock"
approval_policy = "untrusted"
sandbox_mode = "workspace-write"
check_for_update_on_startup = false

[analytics]
enabled = false

[features]
plugins = false
apps = false

[model_providers.mock]
name = "mock"
base_url = "${url}/v1"
env_key = "OPENAI_API_KEY"
wire_api = "responses"
`,
  },
});
