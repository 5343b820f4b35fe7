/** The text of a record: `(1,,"a ""b""")`, where nothing at all stands for null. */
import { SqlError } from '@quintet/runtime';
import type { Field, RecordValue } from '../declarations/data-type.ts';
import { trimSpace } from '../declarations/define-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { checkedMember } from '../declarations/type-relations.ts';

const NEEDS_QUOTES = /^$|[(),"\\ \t\n\r\v\f]/;

export function formatRecord({ fields, values }: RecordValue, env: Environment): string {
  const items = values.map((value, index) => {
    if (value === null) return '';
    const text = fields[index]!.type.format(value, env);
    return NEEDS_QUOTES.test(text) ? `"${text.replace(/["\\]/g, '$&$&')}"` : text;
  });
  return `(${items.join(',')})`;
}

export function parseRecord(literal: string, fields: readonly Field[], env: Environment): RecordValue {
  const text = trimSpace(literal);
  const malformed = (detail: string): SqlError =>
    new SqlError('invalid_text_representation', `malformed record literal: "${literal}"`, { detail });
  let position = 0;
  const next = (): string => {
    if (position >= text.length) throw malformed('Unexpected end of input.');
    return text[position++]!;
  };
  const atDelimiter = (): boolean => text[position] === ',' || text[position] === ')';
  const readItem = (): string => {
    let item = '';
    for (let quoted = false; quoted || !atDelimiter();) {
      const character = next();
      if (character === '\\' || (character === '"' && quoted && text[position] === '"')) item += next();
      else if (character === '"') quoted = !quoted;
      else item += character;
    }
    return item;
  };

  if (text[position++] !== '(') throw malformed('Missing left parenthesis.');
  const values = fields.map(({ type, typmod }, index) => {
    if (index > 0 && text[position++] !== ',') throw malformed('Too few columns.');
    return checkedMember(type, atDelimiter() ? null : type.parse(readItem(), typmod, env), env);
  });
  if (text[position++] !== ')') throw malformed('Too many columns.');
  if (position < text.length) throw malformed('Junk after right parenthesis.');
  return { fields, values };
}
