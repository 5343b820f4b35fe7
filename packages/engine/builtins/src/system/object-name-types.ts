/** `regclass` and its kin: OIDs that are read and shown as the names of their objects. */
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { comparePrimitives, type DataType, defineType, itself, parseOid, UINT32 } from '@quintet/types';
import { ROUTINE_FACTS } from '../facts/routine-facts.ts';
import { cast, type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { OBJECT_NAMINGS, type ObjectNaming, RELATION_NAMING } from './object-names.ts';

const NOT_FOUND = [
  'undefined_table',
  'undefined_object',
  'undefined_function',
  'invalid_schema_name',
  'ambiguous_function',
];

export const OBJECT_NAME_TYPES: readonly DataType[] = Object.entries(OBJECT_NAMINGS).map(([name, naming]) => {
  // A dash is a name that an operator may have.
  const none = name.startsWith('regoper') ? '0' : '-';
  return defineType<number>(name, {
    disk: UINT32,
    parse(text, _typmod, env) {
      if (/^\d+$/.test(text)) return parseOid(text);
      return text === none ? INVALID_OID : naming.find(text, env as SessionEnvironment);
    },
    format: (oid, env) =>
      oid === INVALID_OID ? none : (naming.nameOf(oid as Oid, env as SessionEnvironment) ?? String(oid)),
    compare: comparePrimitives,
    hashKey: itself,
  });
});

function findOrNull(naming: ObjectNaming, text: string, env: SessionEnvironment): Oid | null {
  try {
    return naming.find(text, env);
  } catch (error) {
    if (error instanceof SqlError && NOT_FOUND.includes(error.condition)) return null;
    throw error;
  }
}

export const OBJECT_NAME_FUNCTIONS: Family = [
  cast('text as regclass', RELATION_NAMING.find),
  Object.entries(OBJECT_NAMINGS)
    .filter(([name]) => Object.hasOwn(ROUTINE_FACTS, `to_${name}(text)`))
    .map(([name, naming]) =>
      fn(`to_${name}(text)`, (text: string, env: SessionEnvironment) => findOrNull(naming, text, env)),
    ),
];
