/** PARTITION BY. */
import { bodiesOf, freeColumns, isSortable, qualifiedName, type Syntax, typeOf, volatilityOf } from '@quintet/analyzer';
import type { IndexColumnDefinition, PartitionStrategy, TableDefinition } from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { baseType, CollationOid, type DataType } from '@quintet/types';
import { analyzeOver, storeExpression } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';
import { collationFor, findColumn, isSystemColumn } from '../tables/columns.ts';

const MAX_KEYS = 32;

function invalid(message: string, detail?: string): SqlError {
  return new SqlError('invalid_object_definition', message, { detail });
}

function checkMayRead({ columns }: TableDefinition, attnum: number): void {
  const column = columns[attnum - 1];
  if (column?.generated)
    throw invalid('cannot use generated column in partition key', `Column "${column.name}" is a generated column.`);
}

function valueOf(
  change: SchemaChange,
  table: TableDefinition,
  { name, expr }: Syntax.PartitionElem,
  position: number,
): IndexColumnDefinition {
  if (name !== undefined) {
    const column = findColumn(table, name);
    if (isSystemColumn(name)) throw invalid(`cannot use system column "${name}" in partition key`);
    if (!column) throw new SqlError('undefined_column', `column "${name}" named in partition key does not exist`);
    checkMayRead(table, column.attnum);
    return { name, attnum: column.attnum, type: column.type, typmod: column.typmod, collation: column.collation };
  }
  const written = analyzeOver(change, expr!, 'partition key expressions', table);
  const { type, typmod, collation } = typeOf(written);
  const dataType = change.catalog.type(type);
  if (dataType.kind === 'pseudo') {
    const message = `partition key column ${position + 1} has pseudo-type ${dataType.displayName()}`;
    throw new SqlError('invalid_table_definition', message);
  }
  const key = written.kind === 'conversion' && written.method === 'collate' ? written.args[0]! : written;
  const read = freeColumns(key);
  for (const attnum of read) checkMayRead(table, attnum);
  if (key.kind === 'column' && key.id > 0) return { name: 'expr', attnum: key.id, type, typmod, collation };
  if (volatilityOf(change.catalog, key) !== 'immutable')
    throw invalid('functions in partition key expression must be marked IMMUTABLE');
  if (read.size === 0) throw invalid('cannot use constant expression as partition key');
  return { name: 'expr', attnum: 0, expression: storeExpression(change, key, table.oid), type, typmod, collation };
}

/** Keys are ordered and hashed as their type says, so the only classes are the type's own and the `_pattern_ops`. */
function operatorClassOf(
  { catalog }: SchemaChange,
  { opclass }: Syntax.PartitionElem,
  type: DataType,
  method: string,
): string | undefined {
  if (!opclass) {
    if (method === 'hash' ? baseType(type).hashKey : isSortable(type)) return undefined;
    const message = `data type ${type.displayName()} has no default operator class for access method "${method}"`;
    throw new SqlError('undefined_object', message);
  }
  const { name } = qualifiedName(opclass);
  const [, subject = '', pattern] = /^(.+?)(_pattern)?_ops$/.exec(name) ?? [];
  const base = baseType(type);
  if (subject === (base.kind === 'composite' ? 'record' : base.kind)) return undefined;
  const owner = catalog.findType({ schema: 'pg_catalog', name: subject });
  if (!owner || (pattern && owner.category !== 'S'))
    throw new SqlError('undefined_object', `operator class "${name}" does not exist for access method "${method}"`);
  if (owner.oid === base.oid || catalog.findCast(base.oid, owner.oid)?.method === 'relabel') return pattern && name;
  throw new SqlError('datatype_mismatch', `operator class "${name}" does not accept data type ${type.displayName()}`);
}

export function strategyOf({ strategy }: Syntax.PartitionSpec): PartitionStrategy {
  return strategy!.replace('PARTITION_STRATEGY_', '').toLowerCase() as PartitionStrategy;
}

export function* setPartitionKey(change: SchemaChange, oid: Oid, syntax: Syntax.PartitionSpec): Task<void> {
  const table = change.table(oid);
  const strategy = strategyOf(syntax);
  const elements = bodiesOf(syntax.partParams, 'PartitionElem');
  if (elements.length > MAX_KEYS)
    throw new SqlError('too_many_columns', `cannot partition using more than ${MAX_KEYS} columns`);
  if (strategy === 'list' && elements.length > 1)
    throw invalid('cannot use "list" partition strategy with more than one column');
  const columns = elements.map((element, position) => {
    const key = valueOf(change, table, element, position);
    const type = change.catalog.type(key.type);
    let collation = element.collation ? collationFor(change, element.collation, type) : key.collation;
    if (collation === INVALID_OID && type.collation !== INVALID_OID)
      throw new SqlError(
        'indeterminate_collation',
        'could not determine which collation to use for partition expression',
      );
    const operatorClass = operatorClassOf(change, element, type, strategy === 'hash' ? 'hash' : 'btree');
    if (operatorClass && change.catalog.collation(collation).locale) collation = CollationOid.C;
    return { ...key, collation, operatorClass };
  });
  yield* change.put({ ...table, partitionKey: { strategy, columns } });
}
