import { bodiesOf, relationName, type Syntax } from '@quintet/analyzer';
import type { Deferral, SessionCatalog } from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { allPartsOf } from '../ddl/partitions/partitioned-indexes.ts';
import { allCopiesOf } from '../ddl/partitions/partitioned-keys.ts';

interface Constraint {
  readonly oid: Oid;
  readonly name: string;
  readonly namespace: Oid;
  readonly deferral?: Deferral | undefined;
}

/** All of that name in the first schema that has any. A constraint goes by the OID of its index or its trigger. */
function constraintsNamed(catalog: SessionCatalog, syntax: Syntax.RangeVar): Constraint[] {
  const wanted = relationName(syntax);
  const all = catalog.objects.all('table', 'index', 'foreign key', 'trigger').flatMap((each): Constraint[] => {
    if (each.kind === 'table') return each.checks.map((check) => ({ ...check, namespace: each.namespace }));
    return each.kind === 'foreign key'
      ? [each]
      : each.constraint
        ? [{ ...each, deferral: each.constraint.deferral }]
        : [];
  });
  const found = catalog.path.search(wanted, (schema) => {
    const matches = all.filter(({ name, namespace }) => name === wanted.name && namespace === schema);
    return matches.length > 0 ? matches : undefined;
  });
  if (!found) throw new SqlError('undefined_object', `constraint "${wanted.name}" does not exist`);
  return found;
}

export function* setConstraints(
  { constraints, deferred }: Syntax.ConstraintsSetStmt,
  context: CommandContext,
): Task<string> {
  const { environment, catalog } = context;
  if (!context.inTransactionBlock) {
    const message = 'SET CONSTRAINTS can only be used in transaction blocks';
    environment.notice({ severity: 'WARNING', condition: 'no_active_sql_transaction', message });
  }
  const oids = bodiesOf(constraints, 'RangeVar').flatMap((name) =>
    constraintsNamed(catalog, name).flatMap(({ oid, deferral }) => {
      if (deferred && !deferral)
        throw new SqlError('wrong_object_type', `constraint "${name.relname}" is not deferrable`);
      return [
        oid,
        ...[...allPartsOf(catalog.objects, oid), ...allCopiesOf(catalog.objects, oid)].map((part) => part.oid),
      ];
    }),
  );
  yield* environment.constraintChecks.setMode(constraints ? oids : 'all', deferred ? 'deferred' : 'immediate');
  return 'SET CONSTRAINTS';
}
