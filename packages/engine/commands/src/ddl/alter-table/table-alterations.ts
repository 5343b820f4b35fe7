/** The actions of ALTER TABLE on constraints, and on the relation as a whole. */
import { bodyOf, itemsOf, type Syntax } from '@quintet/analyzer';
import type { ForeignKeyDefinition, TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { constraintNamesOf } from '../generated-names.ts';
import { indexToClusterOn, markClustered } from '../indexes/clustered-index.ts';
import { validateCheck } from '../inheritance/inherited-checks.ts';
import { cannotDropInherited, checksToDrop } from '../inheritance/inherited-parts.ts';
import { dropBehaviour, dropObjects } from '../objects/drop.ts';
import { foreignKeyNamed, keyConstraintNamed } from '../objects/object-lookup.ts';
import {
  checkHasNoStorageOptions,
  checkTableAccessMethod,
  readParameters,
  readStorageOptions,
  withoutOptions,
} from '../options.ts';
import { allCopiesOf } from '../partitions/partitioned-keys.ts';
import type { SchemaChange } from '../schema-change.ts';
import { addConstraints } from '../tables/constraints.ts';
import { deferralOf, verifyForeignKey } from '../tables/foreign-keys.ts';
import { verifyCheckOption } from '../views/create-view.ts';
import type { Alteration, Alterations, Extent } from './alteration.ts';
import { changeOwner } from '../../security/ownership.ts';
import { roleOf } from '../../security/role-names.ts';
import { setReplicaIdentity } from './index-alterations.ts';

function noSuchConstraint(table: TableDefinition, name: string): SqlError {
  return new SqlError('undefined_object', `constraint "${name}" of relation "${table.name}" does not exist`);
}

function* dropConstraint(
  { name, missing_ok, behavior }: Syntax.AlterTableCmd,
  change: SchemaChange,
  oid: Oid,
  { only }: Extent,
): Task<void> {
  const table = change.table(oid);
  const key = keyConstraintNamed(change, table, name!) ?? foreignKeyNamed(change, table, name!);
  const check = table.checks.find((each) => each.name === name);
  if (key?.parent) throw cannotDropInherited(table, name!);
  const doomed = key ? [{ oid: key.oid }] : check && (yield* checksToDrop(change, table, check, only));
  if (doomed) yield* dropObjects(change, doomed, dropBehaviour(behavior));
  else change.skipOrThrow(missing_ok, noSuchConstraint(table, name!));
}

function* updateForeignKey(
  change: SchemaChange,
  key: ForeignKeyDefinition,
  patch: Partial<ForeignKeyDefinition>,
): Task<void> {
  for (const each of [key, ...allCopiesOf(change.objects, key.oid)]) yield* change.put({ ...each, ...patch });
}

function* validateConstraint(
  { name }: Syntax.AlterTableCmd,
  change: SchemaChange,
  oid: Oid,
  { only }: Extent,
): Task<void> {
  const table = change.table(oid);
  const foreignKey = foreignKeyNamed(change, table, name!);
  if (foreignKey) {
    if (foreignKey.validated) return;
    yield* change.transaction.lock(foreignKey.referencedTable, LockMode.rowShare);
    yield* verifyForeignKey(change, { ...foreignKey, validated: true });
    return yield* updateForeignKey(change, foreignKey, { validated: true });
  }
  const check = table.checks.find((each) => each.name === name);
  if (!check) {
    if (!keyConstraintNamed(change, table, name!)) throw noSuchConstraint(table, name!);
    throw new SqlError(
      'wrong_object_type',
      `constraint "${name}" of relation "${table.name}" is not a foreign key or check constraint`,
    );
  }
  if (!check.validated) yield* validateCheck(change, oid, check, only);
}

function alterConstraint({ def }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const request = bodyOf(def, 'ATAlterConstraint')!;
  if (request.alterEnforceability || request.alterInheritability)
    throw unsupported('ALTER CONSTRAINT with ENFORCED or INHERIT');
  const [table, name] = [change.table(oid), request.conname!];
  const foreignKey = foreignKeyNamed(change, table, name);
  if (foreignKey?.parent) {
    const hint = 'You may alter the constraint it derives from instead.';
    throw new SqlError(
      'object_not_in_prerequisite_state',
      `cannot alter constraint "${name}" on relation "${table.name}"`,
      { hint },
    );
  }
  if (foreignKey) return updateForeignKey(change, foreignKey, { deferral: deferralOf(request) });
  if (!constraintNamesOf(table, change.objects).includes(name)) throw noSuchConstraint(table, name);
  throw new SqlError(
    'wrong_object_type',
    `constraint "${name}" of relation "${table.name}" is not a foreign key constraint`,
  );
}

function* changeOptions({ subtype, def }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const relation = change.objects.get(oid, 'table', 'index', 'view');
  if (relation.kind === 'table' && relation.partitionKey && subtype === 'AT_SetRelOptions')
    checkHasNoStorageOptions(itemsOf(def));
  const options =
    subtype === 'AT_ResetRelOptions'
      ? withoutOptions(relation.options, itemsOf(def))
      : {
          ...relation.options,
          ...(relation.kind === 'index'
            ? readParameters(change.catalog.descriptors.indexMethod(relation).parameters, itemsOf(def))
            : readStorageOptions(relation.kind, itemsOf(def))),
        };
  yield* change.put({ ...relation, options });
  if (relation.kind === 'view') verifyCheckOption(change, oid);
}

/** For an action that can only ask for what is already so. */
function alreadySo(
  spelling: string,
  check: Alteration['run'] = () => {},
  kinds: Alteration['kinds'] = ['table'],
): Alteration {
  return { spelling, pass: 'other', kinds, run: check };
}

const OPTIONS = {
  pass: 'other',
  kinds: ['table', 'index', 'view'],
  lock: LockMode.shareUpdateExclusive,
  run: changeOptions,
} as const;

const CLUSTERING = { pass: 'other', kinds: ['table'], lock: LockMode.shareUpdateExclusive } as const;

export const TABLE_ALTERATIONS: Alterations = {
  AT_AddConstraint: {
    spelling: 'ADD CONSTRAINT',
    pass: 'add constraints',
    kinds: ['table'],
    lock: ({ def }) =>
      bodyOf(def, 'Constraint')!.contype === 'CONSTR_FOREIGN' ? LockMode.shareRowExclusive : LockMode.accessExclusive,
    inheritance: 'own',
    run: ({ def }, change, oid, { only }) => addConstraints(change, oid, [bodyOf(def, 'Constraint')!], { only }),
  },
  AT_AlterConstraint: { spelling: 'ALTER CONSTRAINT', pass: 'other', kinds: ['table'], run: alterConstraint },
  AT_DropConstraint: {
    spelling: 'DROP CONSTRAINT',
    pass: 'drop',
    kinds: ['table'],
    inheritance: 'own',
    run: dropConstraint,
  },
  AT_ValidateConstraint: {
    spelling: 'VALIDATE CONSTRAINT',
    pass: 'other',
    kinds: ['table'],
    lock: LockMode.shareUpdateExclusive,
    inheritance: 'own',
    run: validateConstraint,
  },
  AT_SetRelOptions: { spelling: 'SET', ...OPTIONS },
  AT_ResetRelOptions: { spelling: 'RESET', ...OPTIONS },
  AT_ChangeOwner: {
    spelling: 'OWNER TO',
    pass: 'other',
    kinds: ['table', 'view', 'index', 'sequence'],
    run: ({ newowner }, change, oid) => changeOwner(change, change.objects.find(oid)!, roleOf(change.env, newowner!)),
  },
  AT_SetAccessMethod: alreadySo('SET ACCESS METHOD', ({ name }) => checkTableAccessMethod(name)),
  AT_DropOids: alreadySo('SET WITHOUT OIDS'),
  AT_ClusterOn: {
    spelling: 'CLUSTER ON',
    ...CLUSTERING,
    run: ({ name }, change, oid) => markClustered(change, oid, indexToClusterOn(change, change.table(oid), name!).oid),
  },
  AT_ReplicaIdentity: { spelling: 'REPLICA IDENTITY', pass: 'other', kinds: ['table'], run: setReplicaIdentity },
  AT_DropCluster: {
    spelling: 'SET WITHOUT CLUSTER',
    ...CLUSTERING,
    run: (_, change, oid) => markClustered(change, oid),
  },
};
