import type { Command } from 'commander';

export function declareIdentityCommands(_program: Command): void {}
