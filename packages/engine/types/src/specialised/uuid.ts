/** A UUID is held in its usual spelling, which sorts as its bytes do. */
import { comparePrimitives, defineType, invalidInput, itself } from '../declarations/define-type.ts';

const UUID_BYTES = 16;
/** A hyphen may follow any group of four digits. */
const SPELLING = /^(?:[\da-f]{4}-?){7}[\da-f]{4}$/i;

function hyphenated(hex: string): string {
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

export const uuidType = defineType<string>('uuid', {
  disk: {
    read: (bytes, _view, offset) => hyphenated(bytes.toString('hex', offset, offset + UUID_BYTES)),
    write: (value, bytes, _view, offset) => void bytes.write(value.replaceAll('-', ''), offset, 'hex'),
  },
  parse(text) {
    const bare = text.replace(/^\{(.*)\}$/, '$1');
    if (!SPELLING.test(bare)) throw invalidInput('uuid', text);
    return hyphenated(bare.replaceAll('-', '').toLowerCase());
  },
  format: itself,
  compare: comparePrimitives,
  hashKey: itself,
});
