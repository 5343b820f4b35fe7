import {
  actingRoleOf,
  bodiesOf,
  dependenciesOf,
  formatName,
  loadTree,
  relationName,
  type Syntax,
} from '@quintet/analyzer';
import { Privilege, privilegesOf, type Relation } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';

export function* lockTables(statement: Syntax.LockStmt, context: CommandContext): Task<string> {
  const { catalog, transaction } = context;
  const mode = statement.mode as LockMode;
  if (!context.inTransactionBlock) {
    throw new SqlError('no_active_sql_transaction', 'LOCK TABLE can only be used in transaction blocks');
  }
  const locked = new Set<Oid>();
  const writing = privilegesOf('UPDATE', 'DELETE', 'TRUNCATE');
  const wanted =
    mode === LockMode.accessShare
      ? Privilege.SELECT
      : mode === LockMode.rowExclusive
        ? writing | Privilege.INSERT
        : writing;
  const permitted = (relation: Relation, role = catalog.rights.role): Relation => {
    catalog.rights.of(role).require(catalog.objects.ownerOf(relation.oid)!, wanted);
    return relation;
  };

  /** What `find` finds may be another relation once the wait is over. To lock a view is to lock what it reads, and a table its children. */
  function* lock(find: () => Relation | undefined, only = false): Task<void> {
    let relation;
    while ((relation = find()) && !transaction.tryLock(relation.oid, mode)) {
      if (statement.nowait)
        throw new SqlError('lock_not_available', `could not obtain lock on relation "${relation.name}"`);
      yield* transaction.lock(relation.oid, mode);
    }
    if (!relation || only || locked.has(relation.oid)) return;
    locked.add(relation.oid);
    const read = relation.viewQuery ? dependenciesOf(loadTree(catalog, relation.viewQuery)).map(({ oid }) => oid) : [];
    const reader = relation.viewQuery ? actingRoleOf(catalog, relation.oid, 'query') : undefined;
    // A child is locked on the strength of its parent's privileges.
    const reached = (oid: Oid): Relation =>
      read.includes(oid) ? permitted(catalog.relation(oid), reader) : catalog.relation(oid);
    for (const oid of [...read, ...relation.children]) {
      yield* lock(() => (['table', 'view'].includes(catalog.objects.find(oid)?.kind ?? '') ? reached(oid) : undefined));
    }
  }

  for (const syntax of bodiesOf(statement.relations, 'RangeVar')) {
    const name = relationName(syntax);
    yield* lock(() => {
      const relation = catalog.findRelation(name);
      if (!relation) throw new SqlError('undefined_table', `relation "${formatName(name)}" does not exist`);
      if (['table', 'external table', 'view', 'system'].includes(relation.kind) && !relation.materialized)
        return permitted(relation);
      throw new SqlError('wrong_object_type', `cannot lock relation "${relation.name}"`);
    }, !syntax.inh);
  }
  return 'LOCK TABLE';
}
