/** RENAME, SET SCHEMA and OWNER TO. Objects refer to each other by OID, so nothing else has to follow. */
import { relationName, type Syntax } from '@quintet/analyzer';
import { type Definition, noSuchSchema } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { SqlError, type Task, unsupported } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import { checkTablespaceName } from '../cluster/tablespaces.ts';
import { lockDescendants, updateCheck } from '../inheritance/family.ts';
import { tablesToRename } from '../inheritance/inherited-parts.ts';
import { renameTrigger } from '../triggers/alter-trigger.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';
import { checkSchemaName } from '../schemas.ts';
import {
  checkColumnName,
  columnNamed,
  findColumn,
  isSystemColumn,
  rowDefinition,
  updateColumn,
} from '../tables/columns.ts';
import { checkConstraintNameIsFree } from '../tables/constraints.ts';
import { checkIsNotTyped, typedTablesOf } from '../tables/typed-tables.ts';
import { renameRule } from '../views/rules.ts';
import {
  findObject,
  foreignKeyNamed,
  keyConstraintNamed,
  keywordOf,
  nameOfObject,
  noSuchConstraint,
} from './object-lookup.ts';
import { changeLargeObjectOwner, changeOwner } from '../../security/ownership.ts';
import { renamePolicy } from '../../security/policies.ts';
import { renameRole } from '../../security/role-commands.ts';
import { roleOf } from '../../security/role-names.ts';

type Subject = Pick<Syntax.RenameStmt, 'object' | 'relation' | 'missing_ok'>;

const mode = LockMode.accessExclusive;

/** ALTER TABLE has always taken any kind of relation, and ALTER INDEX any when it renames. */
function* subjectOf(
  change: SchemaChange,
  type: Syntax.ObjectType,
  { object, relation, missing_ok }: Subject,
): Task<Definition | undefined> {
  const name = nameOfObject(object, relation);
  if (type !== 'OBJECT_TABLE' && type !== 'OBJECT_INDEX')
    return yield* findObject(change, { type, name, object, mode, missingOk: missing_ok });
  const found = yield* change.relation(name, mode, missing_ok);
  if (found?.kind === 'composite type') {
    throw new SqlError('wrong_object_type', `"${found.name}" is a composite type`, { hint: 'Use ALTER TYPE instead.' });
  }
  return found;
}

function* renameColumn(
  change: SchemaChange,
  { relation: name, subname, newname, missing_ok, behavior }: Syntax.RenameStmt,
): Task<void> {
  const relation = yield* change.relation(relationName(name!), mode, missing_ok);
  if (!relation) return;
  if (!('rowType' in relation))
    throw new SqlError('wrong_object_type', `cannot rename columns of relation "${relation.name}"`);
  if (!findColumn(relation, subname!) && !isSystemColumn(subname!)) {
    throw new SqlError('undefined_column', `column "${subname}" does not exist`);
  }
  columnNamed(relation, subname!, 'rename');
  checkIsNotTyped(relation, 'rename column of');
  const roots = [relation, ...typedTablesOf(change.objects, relation, behavior)];
  for (const { oid } of roots) {
    yield* change.transaction.lock(oid, mode);
    yield* lockDescendants(change, oid, mode);
  }
  const only = relation.kind === 'table' && !name!.inh;
  for (const oid of roots.flatMap((root) => tablesToRename(change, root, 'column', subname!, only)).reverse()) {
    const member = rowDefinition(change, oid);
    change.admit(member);
    if (findColumn(member, newname!)) {
      throw new SqlError('duplicate_column', `column "${newname}" of relation "${member.name}" already exists`);
    }
    checkColumnName(member.kind, newname!);
    yield* updateColumn(change, oid, findColumn(member, subname!)!.attnum, { name: newname });
  }
}

function* renameConstraint(
  change: SchemaChange,
  owner: Definition,
  from: string,
  name: string,
  only: boolean,
): Task<void> {
  if (owner.kind !== 'table' && owner.kind !== 'domain') throw wrongKind(owner.name, 'table');
  const index = keyConstraintNamed(change, owner, from);
  if (index) return yield* renameObject(change, index, name);
  const foreignKey = foreignKeyNamed(change, owner, from);
  if (!foreignKey && !owner.checks.some((check) => check.name === from)) throw noSuchConstraint(owner, from);
  checkConstraintNameIsFree(change, owner, name);
  if (foreignKey) return yield* change.put({ ...foreignKey, name });
  if (owner.kind === 'table' && !owner.checks.find((check) => check.name === from)!.noInherit) {
    yield* lockDescendants(change, owner.oid, mode);
    for (const oid of tablesToRename(change, owner, 'constraint', from, only).slice(1)) {
      checkConstraintNameIsFree(change, change.table(oid), name);
      yield* updateCheck(change, oid, from, { name });
    }
  }
  yield* change.put({
    ...owner,
    checks: owner.checks.map((check) => (check.name === from ? { ...check, name } : check)),
  });
}

function* renameObject(change: SchemaChange, definition: Definition, name: string): Task<void> {
  if (definition.kind === 'schema' || definition.namespace)
    change.checkMayCreateIn(definition.namespace || change.env.database);
  if (definition.kind === 'tablespace') checkTablespaceName(name);
  if (definition.kind === 'schema') {
    if (definition.temporary) throw unsupported('renaming a temporary schema');
    checkSchemaName(name);
  }
  if (name === definition.name)
    change.isNameFree(definition.kind === 'schema' ? 'schema' : 'relation', definition.namespace, name);
  if (
    definition.kind === 'index' &&
    definition.constraint &&
    change.isNameFree('relation', definition.namespace, name)
  ) {
    checkConstraintNameIsFree(change, change.table(definition.table), name);
  }
  yield* change.put({ ...definition, name });
}

export function* rename(statement: Syntax.RenameStmt, change: SchemaChange): Task<string> {
  const { renameType, subname, newname } = statement;
  if (renameType === 'OBJECT_ROLE') return yield* renameRole(statement, change);
  if (renameType === 'OBJECT_POLICY') return yield* renamePolicy(statement, change);
  if (renameType === 'OBJECT_TRIGGER') return yield* renameTrigger(statement, change);
  if (renameType === 'OBJECT_COLUMN' || renameType === 'OBJECT_ATTRIBUTE') {
    yield* renameColumn(change, statement);
    return `ALTER ${renameType === 'OBJECT_COLUMN' ? keywordOf(statement.relationType!) : 'TYPE'}`;
  }
  if (renameType === 'OBJECT_RULE') return yield* renameRule(statement, change);
  const constraintOwner = { OBJECT_TABCONSTRAINT: 'OBJECT_TABLE', OBJECT_DOMCONSTRAINT: 'OBJECT_DOMAIN' }[
    renameType as string
  ];
  const type = (constraintOwner ?? renameType) as Syntax.ObjectType;
  // A schema or a tablespace is named by `subname` alone.
  const object = statement.object ?? (statement.relation ? undefined : { String: { sval: subname } });
  const subject = yield* subjectOf(change, type, { ...statement, object });
  if (subject)
    yield* constraintOwner
      ? renameConstraint(change, subject, subname!, newname!, !statement.relation?.inh)
      : renameObject(change, subject, newname!);
  return `ALTER ${keywordOf(type)}`;
}

function* moveObject(change: SchemaChange, definition: Definition, schemaName: string): Task<void> {
  const { objects, catalog } = change;
  if (definition.kind === 'index')
    throw new SqlError('wrong_object_type', `cannot change schema of index "${definition.name}"`);
  if (definition.kind === 'sequence' && definition.owner) {
    throw new SqlError('feature_not_supported', 'cannot move an owned sequence into another schema');
  }
  const namespace = catalog.path.findSchema(schemaName);
  if (
    schemaName === 'pg_temp' ||
    [namespace, definition.namespace].some((oid) => oid && objects.get(oid, 'schema').temporary)
  ) {
    throw new SqlError('feature_not_supported', 'cannot move objects into or out of temporary schemas');
  }
  if (namespace === undefined) throw noSuchSchema(schemaName);
  if (namespace === NamespaceOid.pg_catalog || namespace === NamespaceOid.pg_toast)
    throw unsupported('moving an object into a system schema');
  change.checkMayCreateIn(namespace);
  const { oid: table } = definition;
  for (const { oid } of [
    definition,
    ...objects.indexesOf(table),
    ...objects.sequencesOf(table),
    ...objects.foreignKeysOf(table),
    ...objects.triggersOf(table),
  ]) {
    yield* change.transaction.lock(oid, mode);
    yield* change.put({ ...objects.find(oid)!, namespace });
  }
  if (definition.kind !== 'extension') return;
  const isMember = (each: Definition): boolean =>
    each.extension === definition.oid &&
    each.namespace === definition.namespace &&
    !(each.kind === 'sequence' && each.owner);
  for (const member of objects.all().filter(isMember)) yield* moveObject(change, member, schemaName);
}

export function* setSchema(statement: Syntax.AlterObjectSchemaStmt, change: SchemaChange): Task<string> {
  const subject = yield* subjectOf(change, statement.objectType!, statement);
  if (subject) yield* moveObject(change, subject, statement.newschema!);
  return `ALTER ${keywordOf(statement.objectType!)}`;
}

export function* setOwner(statement: Syntax.AlterOwnerStmt, change: SchemaChange): Task<string> {
  if (statement.objectType === 'OBJECT_LARGEOBJECT') return yield* changeLargeObjectOwner(statement, change);
  const role = roleOf(change.env, statement.newowner!);
  yield* changeOwner(change, (yield* subjectOf(change, statement.objectType!, statement))!, role);
  return `ALTER ${keywordOf(statement.objectType!)}`;
}
