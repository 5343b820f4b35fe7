/** CREATE TYPE AS ENUM, and adding and renaming labels. */
import { stringsOf, type Syntax } from '@quintet/analyzer';
import type { EnumDefinition } from '@quintet/catalog';
import { SqlError, type Task } from '@quintet/runtime';
import { MAX_NAME_BYTES } from '@quintet/types';
import type { SchemaChange } from '../schema-change.ts';
import { newType, typeToAlter } from './user-types.ts';

type Labels = EnumDefinition['labels'];

function checkLabel(name: string): void {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return;
  throw new SqlError('invalid_name', `invalid enum label "${name}"`, {
    detail: `Labels must be ${MAX_NAME_BYTES} bytes or less.`,
  });
}

function positionOf(labels: Labels, name: string): number {
  const position = labels.findIndex((label) => label.name === name);
  if (position < 0) throw new SqlError('invalid_parameter_value', `"${name}" is not an existing enum label`);
  return position;
}

/** A new label's order lies midway between its neighbours'. When a `real` has no room there, all are numbered again. */
function withLabelAt(labels: Labels, position: number, label: Omit<Labels[number], 'order'>): Labels {
  const [before, after] = [labels[position - 1]?.order, labels[position]?.order];
  const order =
    after === undefined ? (before ?? 0) + 1 : before === undefined ? after - 1 : Math.fround((before + after) / 2);
  if (order !== before && order !== after) return labels.toSpliced(position, 0, { ...label, order });
  return withLabelAt(
    labels.map((each, index) => ({ ...each, order: index + 1 })),
    position,
    label,
  );
}

export function* createEnum(statement: Syntax.CreateEnumStmt, change: SchemaChange): Task<string> {
  const type = yield* newType(change, statement.typeName);
  const labels: Labels[number][] = [];
  for (const name of stringsOf(statement.vals)) {
    checkLabel(name);
    if (labels.some((label) => label.name === name))
      throw new SqlError('unique_violation', `enum label "${name}" used more than once`);
    labels.push({ oid: yield* change.newOid(), name, order: labels.length + 1 });
  }
  yield* change.put({ kind: 'enum', ...type, labels });
  return 'CREATE TYPE';
}

export function* alterEnum(statement: Syntax.AlterEnumStmt, change: SchemaChange): Task<string> {
  const { oldVal, newVal: name = '', newValNeighbor, newValIsAfter } = statement;
  const type = yield* typeToAlter(change, statement.typeName, 'enum');
  const { labels } = type;
  checkLabel(name);
  const renamed = oldVal === undefined ? undefined : positionOf(labels, oldVal);
  if (labels.some((label) => label.name === name)) {
    change.skipOrThrow(
      statement.skipIfNewValExists,
      new SqlError('duplicate_object', `enum label "${name}" already exists`),
    );
  } else if (renamed !== undefined) {
    yield* change.put({ ...type, labels: labels.with(renamed, { ...labels[renamed]!, name }) });
  } else {
    const position =
      newValNeighbor === undefined ? labels.length : positionOf(labels, newValNeighbor) + (newValIsAfter ? 1 : 0);
    const oid = yield* change.newOid();
    change.changes.uncommittedLabels.add(oid);
    yield* change.put({ ...type, labels: withLabelAt(labels, position, { oid, name }) });
  }
  return 'ALTER TYPE';
}
