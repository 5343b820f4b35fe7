import { parseBooleanWord } from '@quintet/runtime';
import { comparePrimitives, defineType, invalidInput, itself, trimSpace } from '../declarations/define-type.ts';

export const boolType = defineType<boolean>('bool', {
  disk: {
    read: (bytes, _view, offset) => bytes[offset] !== 0,
    write: (value, bytes, _view, offset) => void (bytes[offset] = value ? 1 : 0),
    inlineRead: (view, offset) => `(${view}.getUint8(${offset}) !== 0)`,
  },
  parse(text) {
    const value = parseBooleanWord(trimSpace(text));
    if (value === undefined) throw invalidInput('boolean', text);
    return value;
  },
  format: (value) => (value ? 't' : 'f'),
  compare: comparePrimitives,
  hashKey: itself,
});
