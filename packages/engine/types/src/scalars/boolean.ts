import { comparePrimitives, defineType, invalidInput, itself, trimSpace } from '../declarations/define-type.ts';

/** Reads any unambiguous prefix of true, false, yes, no, on and off, and also 1 and 0. */
export function parseBoolean(text: string): boolean | undefined {
  const word = text.toLowerCase();
  if (word === '' || word === 'o') return undefined;
  if (['true', 'yes', 'on', '1'].some((spelling) => spelling.startsWith(word))) return true;
  if (['false', 'no', 'off', '0'].some((spelling) => spelling.startsWith(word))) return false;
  return undefined;
}

export const boolType = defineType<boolean>('bool', {
  disk: {
    read: (bytes, _view, offset) => bytes[offset] !== 0,
    write: (value, bytes, _view, offset) => void (bytes[offset] = value ? 1 : 0),
    inlineRead: (view, offset) => `(${view}.getUint8(${offset}) !== 0)`,
  },
  parse(text) {
    const value = parseBoolean(trimSpace(text));
    if (value === undefined) throw invalidInput('boolean', text);
    return value;
  },
  format: (value) => (value ? 't' : 'f'),
  compare: comparePrimitives,
  hashKey: itself,
});
