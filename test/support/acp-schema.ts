// Checks messages against the ACP SDK's v1 JSON schema.
import { createRequire } from 'node:module';
import { Ajv2020 } from 'ajv/dist/2020.js';

const schema = createRequire(import.meta.url)('@agentclientprotocol/sdk/schema/v1/schema.json');
const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(schema, 'acp');

/**
 * What is wrong with a message, or nothing. A response needs the method that it answers.
 * The schema's root lets any params through as an extension's, so each body is also checked against its own type.
 */
export function schemaProblems(message, answeredMethod) {
  const problemsOf = (reference, value) =>
    ajv.validate(reference, value) ? [] : [`${JSON.stringify(message)}: ${ajv.errorsText()}`];
  const envelope = problemsOf('acp', message);
  if (message.error) return [...envelope, ...problemsOf('acp#/$defs/Error', message.error)];
  const method = message.method ?? answeredMethod;
  if (method.startsWith('_')) return envelope;
  const isResponse = message.method === undefined;
  const type = Object.keys(schema.$defs).find(
    (name) => schema.$defs[name]['x-method'] === method && name.endsWith('Response') === isResponse,
  );
  if (!type) return [`${method} is neither an ACP method nor an extension`];
  return [...envelope, ...problemsOf(`acp#/$defs/${type}`, isResponse ? message.result : message.params)];
}
