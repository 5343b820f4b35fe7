import { bodyOf, parseSql, resolveTypeName } from '@quintet/analyzer';
import { SqlError } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';

const PREFIX = 'SELECT NULL::';

/** Reads a type as SQL spells it, such as `character varying(8)[]`. The parser takes only statements, so it gets one. */
export function parseTypeName(text: string, { catalog }: SessionEnvironment): DataType {
  try {
    const [statement, ...others] = parseSql(PREFIX + text);
    const { targetList: [item, ...otherItems] = [], op, limitOption, ...clauses } = bodyOf(statement, 'SelectStmt')!;
    const target = bodyOf(item, 'ResTarget');
    const cast = bodyOf(target?.val, 'TypeCast');
    const isAlone = others.length + otherItems.length + Object.keys(clauses).length === 0 && target?.name === undefined;
    if (!isAlone || !bodyOf(cast?.arg, 'A_Const') || cast!.typeName!.setof) {
      throw new SqlError('syntax_error', `invalid type name "${text}"`);
    }
    return resolveTypeName(catalog, cast!.typeName!).type;
  } catch (error) {
    // A position in that statement would mean nothing to the client.
    if (error instanceof SqlError) delete error.fields.position;
    throw error;
  }
}
