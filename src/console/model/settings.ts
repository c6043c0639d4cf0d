// The session's mode, model and config options, as lists to choose from.
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';

export interface Setting {
  /** Absent for the mode and the model, which have methods of their own. */
  readonly configId?: string;
  readonly name: string;
  readonly category: string;
  readonly value: string;
  readonly choices: readonly { readonly value: string; readonly name: string }[];
}

export class Settings {
  modeId = '';
  modelId = '';
  #options: Setting[] = [];
  #modes: Setting['choices'] = [];
  #models: Setting['choices'] = [];

  /** Claude reports a change of mode only here. */
  set configOptions(options: readonly unknown[]) {
    const before = this.#modeOption?.value;
    this.#options = options.map(settingOf).filter(({ choices }) => choices.length > 0);
    const after = this.#modeOption?.value;
    if (before !== undefined && after !== undefined && after !== before) this.modeId = after;
  }

  /** Agents may list the mode twice, as `modes` and as a config option. */
  get #modeOption(): Setting | undefined {
    return this.#options.find(
      ({ category, value }) => category === 'mode' && this.#modes.some((mode) => mode.value === value),
    );
  }

  get modelName(): string {
    return this.#models.find(({ value }) => value === this.modelId)?.name ?? this.modelId;
  }

  get model(): Setting | undefined {
    return this.all.find(({ category }) => category === 'model');
  }

  get all(): Setting[] {
    const options = [...this.#options];
    if (this.#models.length > 0 && !options.some(({ category }) => category === 'model'))
      options.unshift({ name: 'Model', category: 'model', value: this.modelId, choices: this.#models });
    if (this.#modes.length === 0) return options;
    const mode = { name: 'Mode', category: 'mode', value: this.modeId, choices: this.#modes };
    return [mode, ...options.filter((option) => option !== this.#modeOption)];
  }

  /** `details` is the result of joining the session. */
  load({ modes, models, configOptions }: JsonObject): void {
    const { currentModeId, availableModes } = fieldsOf(modes);
    this.modeId = stringOf(currentModeId) ?? '';
    this.#modes = listOf(availableModes).map((mode) => choiceOf(mode, 'id'));
    const { currentModelId, availableModels } = fieldsOf(models);
    this.modelId = stringOf(currentModelId) ?? '';
    this.#models = listOf(availableModels).map((model) => choiceOf(model, 'modelId'));
    this.#options = [];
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
