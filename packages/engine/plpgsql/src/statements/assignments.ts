/** `variable := value`, and the lists of variables that take a row after INTO or FOR. */
import { SqlError, type Task } from '@quintet/runtime';
import { baseType, type Field, type RecordValue, type Row, TypeOid, type Value } from '@quintet/types';
import type { Call } from '../runtime/call.ts';
import { convert, convertRow, noSuchField, unassignedRecord } from '../runtime/conversion.ts';
import { type FoundVariable, isRow } from '../syntax/names.ts';
import type { Parser } from '../syntax/parser.ts';
import { syntaxError } from '../syntax/token-reader.ts';
import type { Titled } from '../syntax/tree.ts';

export function isAssignment(parser: Parser): boolean {
  if (!parser.peekVariable()) return false;
  const { position } = parser;
  parser.dottedName();
  const continues = parser.sees(':=', '=', '[');
  parser.position = position;
  return continues;
}

export function assignment(parser: Parser): Titled {
  const { variable, rest } = parser.peekVariable()!;
  parser.checkAssignable(variable);
  parser.dottedName();
  const subscripts = parser.sees('[') ? parser.textUntil(':=', '=') : '';
  parser.next();
  // SQL's parser reads the way to the part, as it would after any other value.
  const path = rest.map((name) => `."${name.replaceAll('"', '""')}"`).join('') + subscripts;
  const part = path === '' ? undefined : { variable, path: parser.fragment(`SELECT (NULL)${path}`) };
  return { kind: 'assignment', title: 'assignment', variable, value: parser.formula([';'], { ...variable, part }) };
}

/** Stores a value of any type in a variable, or in one of its fields. */
export function* assign(call: Call, { variable, rest: [name] }: FoundVariable, value: Value, from: Field): Task<void> {
  if (name === undefined) return call.store(variable, yield* convert(call, value, from.type, variable));
  const row = call.values[variable.slot] as RecordValue | null;
  const fields = row?.fields ?? baseType(variable.type).fields;
  if (!fields) throw unassignedRecord(variable);
  const field = fields.find((each) => each.name === name);
  if (!field) throw noSuchField(variable, name);
  const converted = yield* convert(call, value, from.type, field);
  const changed = {
    fields,
    values: fields.map((each, at) => (each === field ? converted : (row?.values[at] ?? null))),
  };
  call.store(variable, yield* convert(call, changed, call.env.type(TypeOid.record), variable));
}

/** Without a row, all its variables become null. */
export type RowTarget = (call: Call, fields: readonly Field[], row: Row | undefined) => Task<void>;

export function assignEach(targets: readonly FoundVariable[]): RowTarget {
  const fieldsOfTargets = targets.map(({ variable }) => variable);
  return function* (call, fields, row) {
    call.checkWidth(fields, fieldsOfTargets);
    for (const [at, target] of targets.entries()) {
      yield* assign(call, target, row?.[at] ?? null, fields[at] ?? target.variable);
    }
  };
}

export function assignWhole({ variable }: Pick<FoundVariable, 'variable'>): RowTarget {
  return function* (call, fields, row) {
    call.store(variable, yield* convertRow(call, { fields, values: row ?? fields.map(() => null) }, variable));
  };
}

export function isWholeRow({ variable, rest }: FoundVariable): boolean {
  return rest.length === 0 && isRow(variable);
}

export function assignableVariable(parser: Parser): FoundVariable {
  const found = parser.variable();
  parser.checkAssignable(found.variable);
  return found;
}

export function targetList(parser: Parser): FoundVariable[] {
  const targets = parser.list(() => assignableVariable(parser));
  if (targets.length > 1024) throw new SqlError('program_limit_exceeded', 'too many INTO variables specified');
  const row = targets.length > 1 && targets.find(isWholeRow);
  if (row) throw syntaxError(`record variable "${row.variable.name}" cannot be part of multiple-item INTO list`);
  return targets;
}

export function rowTarget(targets: readonly FoundVariable[]): RowTarget {
  return isWholeRow(targets[0]!) ? assignWhole(targets[0]!) : assignEach(targets);
}
