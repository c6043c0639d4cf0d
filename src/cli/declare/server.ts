// The flags of `amux` itself, of `amux up`, of `amux demo` and of `amux doctor`.
import { type Command, Option } from 'commander';
import { flagOf, LIMITS } from '../../common/limits.js';
import { collect, expandHomeInPaths, inUnitsOf, toBoolean, toNumber } from './values.js';

// With the limits, these are left to --help-all.
const SELDOM_USED =
  /^--(?:unsafe-|meta-|emit-|allow-|push-host|sandbox-|no-(?:restart|approval|console)|replay-turns|guest-agent)/;

export function declareServerCommands(program: Command): void {
  program.usage("up [agent]\n       amux --agent-cmd 'COMMAND' [flags]\n       amux <command> [flags]");
  declareServerFlags(program);
  program.argument('[words...]').action(async ([word]: string[], flags) => {
    if (word !== undefined)
      program.error(`unknown command '${word}'. Quote the whole --agent-cmd, or see amux --help.`);
    await (await import('../server/serve.js')).serve(flags);
  });

  const up = program.command('up [agent]').description('serve this directory with your agent, and pair your phone');
  declareServerFlags(up);
  up.action(async (agent: string | undefined, flags) => {
    const typed = Object.fromEntries(Object.entries(flags).filter(([name]) => up.getOptionValueSource(name) === 'cli'));
    await (await import('../up/up.js')).up(agent, flags, typed);
  });

  const demo = program.command('demo').description('serve a scripted agent with throwaway tokens');
  declareNetworkFlags(demo);
  demo
    .option('--log-level <level>', 'as for amux itself', 'warn')
    .action(async (flags) => (await import('../server/demo.js')).demo(flags));

  // The server's flags are parsed apart, so that this command's help does not repeat them.
  program
    .command('doctor')
    .usage("[the server's flags] [--json]")
    .description("try the server's flags without serving, and say what drivers and guests can reach")
    .option('--json', 'print JSON')
    .allowUnknownOption()
    .allowExcessArguments()
    .action(async (flags, { args }: Command) => {
      const server = program.createCommand('doctor').copyInheritedSettings(program).allowExcessArguments(false);
      declareServerFlags(server);
      expandHomeInPaths(server);
      await (await import('../doctor/doctor.js')).doctor(server.parse(args, { from: 'user' }).opts(), flags);
    });
}

function declareServerFlags(command: Command): void {
  command
    .optionsGroup('Agent:')
    .addOption(
      new Option('--agent-cmd <command>', "the agent to run, such as 'hermes acp'; no shell is used").conflicts(
        'agent',
      ),
    )
    .option('--agent <name>', 'an agent named in agents.toml')
    .option('--config <file>', 'agents.toml (default: ~/.config/acp-mux/agents.toml)')
    .option('--list-agents', 'list the agents in agents.toml')
    .option('--guest-agent-cmd <command>', "the agent for guests' rooms (default: the same agent)")
    .option('--agent-profile <name>', 'which known agent the command starts (default: recognised from the command)')
    .option('--ask <when>', 'when the agent is made to ask: drivers, always or never (default: drivers)')
    .option('--sandbox', 'run every agent under bubblewrap, with only the project and its own files')
    .option('--sandbox-read <path>', 'one more path that a sandboxed agent may read; may be repeated', collect)
    .option('--sandbox-write <path>', 'one more that it may write, such as .git for commits; may be repeated', collect)
    .option('--cwd <directory>', "the agent's working directory (default: the current one)")
    .option('--project <[name=]directory>', 'another project that rooms can be made in; may be repeated', collect)
    .option(
      '--offer-agent <name>',
      'an agent of agents.toml that drivers may make rooms with; may be repeated',
      collect,
    )
    .option('--no-restart', 'close a room when its agent dies')
    .option('--meta-propagate', 'tell the agent who sent each request, in params._meta.amux')
    .option('--unsafe-debug-client-tool-broadcast', "send the agent's fs/* and terminal/* requests to admins")
    .optionsGroup('Access:')
    .option('--auth-file <file>', 'tokens and roles (default: ~/.config/acp-mux/auth.json if it exists)')
    .option('--no-auth', 'ignore the default auth file: everyone is admin')
    .option('--insecure-no-auth', 'serve beyond loopback without tokens')
    .option('--allow-host <name>', 'a Host to accept without tokens; may be repeated', collect)
    .option('--allow-origin <origin>', 'an Origin to accept without tokens; may be repeated', collect)
    .option('--no-approval-socket', 'turn the exec-approval socket off')
    .option('--control-socket', 'let commands on this machine in as admin, with no token')
    .option('--no-console', 'do not serve the browser console')
    .optionsGroup('Network:');
  declareNetworkFlags(command);
  command
    .option('--push-host <host[:port]>', "a push service besides the browser vendors'; may be repeated", collect)
    .optionsGroup('State:')
    .option('--state-dir <directory>', 'devices, allowlist and audit log (default: ~/.local/state/amux)')
    .option('--replay-turns <count>', 'turns of history to keep; 0 keeps none (default: unbounded)', toNumber)
    .option('--replay-store <directory>', 'keep history on disk, across restarts')
    .option(
      '--max-store-bytes <size>',
      'have the store keep whole conversations, up to this size in all (amux up: 4GB)',
      inUnitsOf('--max-store-bytes'),
    )
    .option('--emit-segment-frames [boolean]', 'send amux/segment_* events (default: true)', toBoolean)
    .option('--log-level <level>', 'trace, debug, info, warn, error or silent (default: info)')
    .optionsGroup('Limits:');
  for (const [name, { value, help }] of Object.entries(LIMITS)) {
    const limit = new Option(`${flagOf(name)} <number>`, `${help} (default: ${value})`);
    command.addOption(limit.argParser(inUnitsOf(flagOf(name))).hideHelp());
  }
  for (const option of command.options) if (SELDOM_USED.test(option.flags)) option.hideHelp();
  command.option('--help-all', 'show every flag, limits and timeouts too').on('option:help-all', () => {
    for (const option of command.options) option.hideHelp(false);
    command.help();
  });
}

function declareNetworkFlags(command: Command): void {
  command
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--port <port>', 'the port to listen on; 0 picks a free one (default: 8765)', toNumber)
    .option('--tls-cert <file>', 'a PEM certificate; read again on SIGHUP')
    .option('--tls-key <file>', 'its PEM key')
    .option('--public-url <url>', 'the URL that links and QR codes use');
}
