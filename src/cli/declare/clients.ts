import type { Command } from 'commander';

export function declareClientCommands(_program: Command): void {}
