import { parseBooleanWord, SqlError, unsupported } from '@quintet/runtime';

/** An option without a value has `undefined`. */
export type PluginOptions = ReadonlyMap<string, string | undefined>;

export function flagIn(options: PluginOptions, name: string, otherwise = false): boolean {
  if (!options.has(name)) return otherwise;
  const text = options.get(name) ?? 'true';
  const value = parseBooleanWord(text);
  if (value !== undefined) return value;
  throw new SqlError('invalid_parameter_value', `could not parse value "${text}" for parameter "${name}"`);
}

/** Those that are `unbuilt` may only be turned off. */
export function checkPluginOptions(options: PluginOptions, known: readonly string[], unbuilt: readonly string[]): void {
  for (const [name, value] of options) {
    if (known.includes(name)) continue;
    if (!unbuilt.includes(name))
      throw new SqlError('invalid_parameter_value', `option "${name}" = "${value ?? '(null)'}" is unknown`);
    if (flagIn(options, name)) throw unsupported(`the decoding option "${name}"`);
  }
}
