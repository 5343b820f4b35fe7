/** `format`, and the quoting functions that take any type. */
import { invalidParameter, SqlError } from '@quintet/runtime';
import {
  characterLength,
  checkInt4,
  type Environment,
  int4Type,
  NO_TYPMOD,
  quoteIdentifier,
  quoteLiteral,
  type Value,
} from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import { textCastOf, variadicTexts } from './strings.ts';

/** `%[position$][-][width | *[position$]]type` */
const SPECIFIER = /%(?:%|(?:(\d+)\$)?(-*)(?:(\d+)|(\*)(?:(\d+)\$)?)?(.?))/gsu;

function quoteNullable(text: string | null): string {
  return text === null ? 'NULL' : quoteLiteral(text);
}

function converted(type: string, text: string | null): string {
  if (type !== 'I') return type === 'L' ? quoteNullable(text) : (text ?? '');
  if (text === null)
    throw new SqlError('null_value_not_allowed', 'null values cannot be formatted as an SQL identifier');
  return quoteIdentifier(text);
}

function format(template: string, texts: readonly (string | null)[], env: Environment): string {
  let next = 0;
  const take = (position: string | undefined): string | null => {
    if (position !== undefined) next = (checkInt4(Number(position)) as number) - 1;
    if (next < 0) throw invalidParameter('format specifies argument 0, but arguments are numbered from 1');
    if (next >= texts.length) throw invalidParameter('too few arguments for format()');
    return texts[next++] ?? null;
  };
  return template.replace(
    SPECIFIER,
    (whole, ...[position, flags, digits, star, widthPosition, type]: (string | undefined)[]) => {
      if (whole === '%%') return '%';
      if (!/^[sIL]$/.test(type!))
        throw invalidParameter(
          type ? `unrecognized format() type specifier "${type}"` : 'unterminated format() type specifier',
        );
      const width = int4Type.parse((star ? take(widthPosition) : digits) ?? '0', NO_TYPMOD, env);
      const text = converted(type!, take(position));
      const spaces = ' '.repeat(Math.max(Math.abs(width) - characterLength(text), 0));
      return flags || width < 0 ? text + spaces : spaces + text;
    },
  );
}

const quoteAny = perCall((site) => {
  const toText = textCastOf(site, 0);
  return (value: Value, env: Environment) => quoteNullable(value === null ? null : toText(value, env));
});

export const FORMAT: Family = [
  fn('format(text)', (template: string | null, env: Environment) => template && format(template, [], env)),
  fn(
    'format(text, any)',
    perCall(
      (site) => (template: string | null, values: Value[], env: Environment) =>
        template && format(template, variadicTexts(site, 1, values, env) ?? [], env),
    ),
  ),
  fn(['quote_literal(anyelement)', 'quote_nullable(anyelement)', 'quote_nullable(text)'], quoteAny),
];
