/** CURRENT_DATE, CURRENT_USER and their kin: each is a function's result, perhaps cast. */
import type { Oid } from '@quintet/runtime';
import { NO_TYPMOD, TypeOid } from '@quintet/types';
import { coerce } from '../coercion/coerce.ts';
import type { Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import { typeOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import { callBuiltin } from './function-calls.ts';

const MAX_PRECISION = 6;

const MEANINGS: Readonly<Record<string, readonly [routine: string, type: Oid]>> = {
  CURRENT_DATE: ['now', TypeOid.date],
  CURRENT_TIME: ['now', TypeOid.timetz],
  CURRENT_TIMESTAMP: ['now', TypeOid.timestamptz],
  LOCALTIME: ['now', TypeOid.time],
  LOCALTIMESTAMP: ['now', TypeOid.timestamp],
  CURRENT_ROLE: ['current_user', TypeOid.name],
  CURRENT_USER: ['current_user', TypeOid.name],
  USER: ['current_user', TypeOid.name],
  SESSION_USER: ['session_user', TypeOid.name],
  CURRENT_CATALOG: ['current_database', TypeOid.name],
  CURRENT_SCHEMA: ['current_schema', TypeOid.name],
};

export function keywordOf(node: Syntax.SQLValueFunction): string {
  return node.op!.replace(/^SVFOP_|_N$/g, '');
}

export function analyzeKeyword(node: Syntax.SQLValueFunction, scope: Scope): Expression {
  const word = keywordOf(node);
  const [routine, type] = MEANINGS[word]!;
  const typmod = node.op!.endsWith('_N') ? Math.min(node.typmod ?? 0, MAX_PRECISION) : NO_TYPMOD;
  const value = coerce(scope.analysis, callBuiltin(scope, routine, []), type, typmod, 'explicit');
  return { kind: 'keyword', ...typeOf(value), args: [value], spelling: typmod < 0 ? word : `${word}(${typmod})` };
}
