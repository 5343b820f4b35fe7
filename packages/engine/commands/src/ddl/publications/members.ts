/** Reads the tables and schemas that a statement about a publication lists. */
import { bodiesOf, type Expression, relationName, stringsOf, type Syntax, volatilityOf, walk } from '@quintet/analyzer';
import {
  isPublishable,
  noSuchSchema,
  type PublicationMember,
  type StoredExpression,
  type TableDefinition,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { isUserOid, SqlError, type Task } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import { analyzeOver, storeExpression } from '../expressions.ts';
import { lockDescendants } from '../inheritance/family.ts';
import type { SchemaChange } from '../schema-change.ts';
import { findColumn, isSystemColumn } from '../tables/columns.ts';

export type Listed = Pick<PublicationMember, 'kind' | 'subject' | 'attnums' | 'filter'>;

const mode = LockMode.shareUpdateExclusive;

/** A filter runs as the log is decoded, when nothing that a user has defined is sure to be as it was. */
function objectionTo({ catalog }: SchemaChange, node: Expression): string | undefined {
  if (node.kind === 'column' && node.id <= 0) return 'System columns are not allowed.';
  if (node.kind === 'subquery' || node.kind === 'keyword')
    return 'Only columns, constants and built-in operations are allowed.';
  if (isUserOid(node.type)) return 'User-defined types are not allowed.';
  if (isUserOid(node.collation)) return 'User-defined collations are not allowed.';
  const isOwn = 'routine' in node && catalog.routine(node.routine).namespace !== NamespaceOid.pg_catalog;
  if (isOwn || volatilityOf(catalog, node) !== 'immutable')
    return 'User-defined or built-in mutable functions are not allowed.';
  return undefined;
}

function readFilter(change: SchemaChange, table: TableDefinition, syntax: Syntax.Node): StoredExpression {
  const condition = analyzeOver(change, syntax, 'publication WHERE expressions', table);
  walk(condition, {
    expression(node) {
      const detail = objectionTo(change, node);
      if (detail) throw new SqlError('feature_not_supported', 'invalid publication WHERE expression', { detail });
    },
  });
  return storeExpression(change, condition, table.oid);
}

function readColumns(table: TableDefinition, names: readonly string[]): number[] {
  const attnums = names.map((name, index) => {
    const column = findColumn(table, name);
    if (isSystemColumn(name) || column?.generated) {
      const message = `cannot use ${column ? 'generated' : 'system'} column "${name}" in publication column list`;
      throw new SqlError('invalid_column_reference', message);
    }
    if (!column) throw new SqlError('undefined_column', `column "${name}" of relation "${table.name}" does not exist`);
    if (names.indexOf(name) < index)
      throw new SqlError('duplicate_object', `duplicate column "${name}" in publication column list`);
    return column.attnum;
  });
  return attnums.sort((a, b) => a - b);
}

function* readTable(change: SchemaChange, { relation, columns, whereClause }: Syntax.PublicationTable): Task<Listed[]> {
  const name = relationName(relation!);
  const isSystem = change.catalog.findRelationDefinition(name)?.namespace === NamespaceOid.pg_catalog;
  const root = isSystem ? undefined : yield* change.relation(name, mode);
  if (root?.kind !== 'table' || !isPublishable(root)) {
    throw new SqlError('invalid_parameter_value', `cannot add relation "${name.name}" to publication`, {
      detail: 'Only permanent tables that users have made can be published.',
    });
  }
  // Partitions are published through their parent, but heirs in their own right.
  const heirs = relation!.inh && !root.partitionKey ? yield* lockDescendants(change, root.oid, mode) : [];
  return [root, ...heirs.filter(isPublishable)].map((table) => {
    change.admit(table);
    return {
      kind: 'published table',
      subject: table.oid,
      attnums: columns && readColumns(table, stringsOf(columns)),
      filter: whereClause && readFilter(change, table, whereClause),
    };
  });
}

/** Without a name, it is the current schema. */
function* readSchema(change: SchemaChange, name: string | undefined): Task<Listed> {
  const { path } = change.catalog;
  const subject = name === undefined ? path.explicit[0] : path.findSchema(name);
  if (subject === undefined)
    throw name === undefined
      ? new SqlError('invalid_schema_name', 'no schema has been selected for CURRENT_SCHEMA')
      : noSuchSchema(name);
  const schema = change.objects.get(subject, 'schema');
  if (schema.temporary || subject === NamespaceOid.pg_catalog || subject === NamespaceOid.pg_toast)
    throw new SqlError('invalid_parameter_value', `cannot add schema "${schema.name}" to publication`);
  yield* change.transaction.lock(subject, LockMode.accessShare);
  if (!change.objects.find(subject)) throw noSuchSchema(schema.name);
  return { kind: 'published schema', subject };
}

export function* readMembers(change: SchemaChange, nodes: readonly Syntax.Node[] | undefined): Task<Listed[]> {
  const members = new Map<number, Listed>();
  for (const { pubtable, name } of bodiesOf(nodes, 'PublicationObjSpec')) {
    for (const member of pubtable ? yield* readTable(change, pubtable) : [yield* readSchema(change, name)]) {
      const earlier = members.get(member.subject);
      if (earlier && [earlier, member].some(({ attnums, filter }) => attnums ?? filter)) {
        const message = `conflicting or redundant WHERE clauses or column lists for table "${change.table(member.subject).name}"`;
        throw new SqlError('duplicate_object', message);
      }
      members.set(member.subject, member);
    }
  }
  return [...members.values()];
}
