// A session's modes and config options, in the shape of the agent's `session/new` result.
import { fieldsOf, isObject, type JsonObject, listOf, stringOf } from '../protocol/jsonrpc.js';

export function modeOf(details: JsonObject): string | undefined {
  return stringOf(fieldsOf(details.modes).currentModeId);
}

export function configOptionsOf(details: JsonObject): JsonObject[] {
  return listOf(details.configOptions).filter(isObject);
}

/** Agents may list the mode twice, as `modes` and as a config option, so a change to either changes both. */
export function withMode(details: JsonObject, modeId: string): JsonObject {
  const changed = { ...details };
  if (isObject(details.modes)) changed.modes = { ...details.modes, currentModeId: modeId };
  if (Array.isArray(details.configOptions)) {
    const mirrorsModes = (option: JsonObject): boolean =>
      option.category === 'mode' && option.currentValue === modeOf(details);
    changed.configOptions = configOptionsOf(details).map((option) =>
      mirrorsModes(option) ? { ...option, currentValue: modeId } : option,
    );
  }
  return changed;
}

export function withConfigOptions(details: JsonObject, configOptions: unknown[]): JsonObject {
  const modeId = configOptionsOf({ configOptions }).find(({ category }) => category === 'mode')?.currentValue;
  const isMode = listOf(fieldsOf(details.modes).availableModes).some((mode) => fieldsOf(mode).id === modeId);
  return { ...(isMode && typeof modeId === 'string' ? withMode(details, modeId) : details), configOptions };
}

export interface Adjustment {
  method: 'session/set_mode' | 'session/set_config_option';
  params: JsonObject;
}

/** The details once the agent has accepted an adjustment. */
export function adjusted(details: JsonObject, { method, params }: Adjustment, result: unknown): JsonObject {
  if (method === 'session/set_mode')
    return typeof params.modeId === 'string' ? withMode(details, params.modeId) : details;
  const { configOptions } = fieldsOf(result);
  if (Array.isArray(configOptions)) return withConfigOptions(details, configOptions);
  const set = (option: JsonObject): JsonObject =>
    option.id === params.configId ? { ...option, currentValue: params.value } : option;
  return Array.isArray(details.configOptions) ? withConfigOptions(details, configOptionsOf(details).map(set)) : details;
}

/** What would bring a reloaded session back to the settings that it had. */
export function adjustmentsToward(wanted: JsonObject, actual: JsonObject): Adjustment[] {
  const modeId = modeOf(wanted);
  const modes: Adjustment[] =
    modeId === undefined || modeOf(actual) === undefined || modeId === modeOf(actual)
      ? []
      : [{ method: 'session/set_mode', params: { modeId } }];
  const present = configOptionsOf(modeId === undefined ? actual : withMode(actual, modeId));
  const options = configOptionsOf(wanted)
    .filter(({ id, currentValue }) =>
      present.some((option) => option.id === id && option.currentValue !== currentValue),
    )
    .map(({ id, currentValue: value }): Adjustment => {
      const type = typeof value === 'boolean' ? 'boolean' : undefined;
      return { method: 'session/set_config_option', params: { configId: id, type, value } };
    });
  return [...modes, ...options];
}
