/** Types that describe arguments and results, but never a column. */
import { SqlError } from '@quintet/runtime';
import type { ArrayValue, DataType } from '../declarations/data-type.ts';
import { defineType } from '../declarations/define-type.ts';
import { textBehaviour, textType } from './text.ts';

/** PostgreSQL ends these with a zero byte, but never stores them. When a sort spills one, it is text. */
function stringLike(name: string): DataType<string> {
  return { ...defineType(name, textBehaviour()), disk: textType.disk };
}

export const unknownType = stringLike('unknown');
export const cstringType = stringLike('cstring');

/** Its one value is the empty string. */
export const voidType = defineType<string>('void', {
  disk: { read: () => '', write: () => undefined },
  parse: () => '',
  format: () => '',
  receive: () => '',
  send: () => Buffer.alloc(0),
});

function placeholder(name: string): DataType {
  const refuse = (verb: string) => (): never => {
    throw new SqlError('feature_not_supported', `cannot ${verb} a value of type ${name}`);
  };
  return defineType(name, {
    disk: { read: refuse('accept'), size: refuse('store'), write: refuse('store') },
    parse: refuse('accept'),
    format: refuse('display'),
  });
}

/** What a catalog's column of type `anyarray` holds, as in `pg_stats`: an array that knows its own type. */
export interface TypedArrayValue extends ArrayValue {
  readonly type: DataType;
}

const anyArrayType: DataType = {
  ...placeholder('anyarray'),
  format: (array, env) => (array as TypedArrayValue).type.format(array, env),
  send: (array, env) => (array as TypedArrayValue).type.send(array, env),
};

export const PLACEHOLDER_TYPES: readonly DataType[] = [
  ...['any', 'anyelement', 'anynonarray', 'anyenum'].map(placeholder),
  ...['anycompatible', 'anycompatiblearray', 'anycompatiblenonarray'].map(placeholder),
  ...['anyrange', 'anymultirange', 'anycompatiblerange', 'anycompatiblemultirange'].map(placeholder),
  anyArrayType,
  placeholder('trigger'),
];
