// The session's mode and config options, as lists to choose from.
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';

export interface Setting {
  /** Absent for the mode, which has a method of its own. */
  readonly configId?: string;
  readonly name: string;
  readonly category: string;
  readonly value: string;
  readonly choices: readonly { readonly value: string; readonly name: string }[];
}

export class Settings {
  modeId = '';
  configOptions: unknown[] = [];
  #modes: Setting['choices'] = [];

  get all(): Setting[] {
    const options = this.configOptions.map(settingOf).filter(({ choices }) => choices.length > 0);
    if (this.#modes.length === 0) return options;
    // Agents may list the mode twice, as `modes` and as a config option.
    const isMode = ({ category, value }: Setting): boolean => category === 'mode' && value === this.modeId;
    const mode = { name: 'Mode', category: 'mode', value: this.modeId, choices: this.#modes };
    return [mode, ...options.filter((option) => !isMode(option))];
  }

  /** `details` is the result of joining the session. */
  load({ modes, configOptions }: JsonObject): void {
    const { currentModeId, availableModes } = fieldsOf(modes);
    this.modeId = stringOf(currentModeId) ?? '';
    this.#modes = listOf(availableModes).map((mode) => choiceOf(mode, 'id'));
    this.configOptions = listOf(configOptions);
  }
}

function settingOf(option: unknown): Setting {
  const { id, name, category, currentValue, options } = fieldsOf(option);
  const ungrouped = listOf(options).flatMap((choice) => fieldsOf(choice).options ?? choice);
  return {
    configId: stringOf(id) ?? '',
    name: stringOf(name) ?? stringOf(id) ?? '',
    category: stringOf(category) ?? '',
    value: stringOf(currentValue) ?? '',
    choices: ungrouped.map((choice) => choiceOf(choice, 'value')),
  };
}

function choiceOf(choice: unknown, key: string): Setting['choices'][number] {
  const fields = fieldsOf(choice);
  const value = stringOf(fields[key]) ?? '';
  return { value, name: stringOf(fields.name) ?? value };
}
