/** GET DIAGNOSTICS. */
import { SqlError } from '@quintet/runtime';
import { TypeOid, type Value } from '@quintet/types';
import type { Call } from '../runtime/call.ts';
import type { Parser } from '../syntax/parser.ts';
import { syntaxError } from '../syntax/token-reader.ts';
import { action, type Titled } from '../syntax/tree.ts';
import { assign, assignableVariable, isWholeRow } from './assignments.ts';

type Items = Readonly<Record<string, (call: Call) => Value | undefined>>;

const CURRENT: Items = { row_count: ({ rowCount }) => rowCount, pg_context: ({ host }) => host.context };

const STACKED: Items = {
  returned_sqlstate: ({ caught }) => caught!.code,
  message_text: ({ caught }) => caught!.message,
  pg_exception_detail: ({ caught }) => caught!.fields.detail,
  pg_exception_hint: ({ caught }) => caught!.fields.hint,
  pg_exception_context: ({ caught }) => caught!.fields.where,
  column_name: ({ caught }) => caught!.fields.column,
  constraint_name: ({ caught }) => caught!.fields.constraint,
  pg_datatype_name: ({ caught }) => caught!.fields.dataType,
  table_name: ({ caught }) => caught!.fields.table,
  schema_name: ({ caught }) => caught!.fields.schema,
  pg_context: CURRENT['pg_context']!,
};

export function getDiagnostics(parser: Parser): Titled {
  const area = parser.accept('current', 'stacked') ?? 'current';
  parser.expect('diagnostics');
  const items = parser.list(() => {
    const target = assignableVariable(parser);
    if (isWholeRow(target)) throw syntaxError(`"${target.variable.name}" is not a scalar variable`);
    if (!parser.accept('=', ':=')) parser.fail();
    const name =
      parser.accept(...Object.keys({ ...CURRENT, ...STACKED })) ?? parser.fail('unrecognized GET DIAGNOSTICS item');
    const read = (area === 'stacked' ? STACKED : CURRENT)[name];
    if (!read) {
      throw syntaxError(
        `diagnostics item ${name.toUpperCase()} is not allowed in GET ${area.toUpperCase()} DIAGNOSTICS`,
      );
    }
    return {
      target,
      read,
      from: { ...target.variable, type: parser.env.type(name === 'row_count' ? TypeOid.int8 : TypeOid.text) },
    };
  });
  return action(area === 'stacked' ? 'GET STACKED DIAGNOSTICS' : 'GET DIAGNOSTICS', function* (call) {
    if (area === 'stacked' && !call.caught) {
      const message = 'GET STACKED DIAGNOSTICS cannot be used outside an exception handler';
      throw new SqlError('stacked_diagnostics_accessed_without_active_handler', message);
    }
    for (const { target, read, from } of items) yield* assign(call, target, read(call) ?? '', from);
  });
}
