/** What a GRANT names, and where the privileges of each such thing are kept. */
import { bodyOf, formatName, qualifiedName, relationName, itemsOf, stringsOf, type Syntax } from '@quintet/analyzer';
import { LargeObject } from '@quintet/builtins';
import { grantsName, isRoutine, LANGUAGE_OIDS, noSuchSchema, type Securable } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { findSettingName, INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { findObject, nameOfObject } from '../ddl/objects/object-lookup.ts';
import { routineNamed } from '../ddl/programs/program-lookup.ts';
import { type SchemaChange, wrongKind } from '../ddl/schema-change.ts';

export function largeObjectNamed({ env }: SchemaChange, node: Syntax.Node): LargeObject {
  return new LargeObject(env, Number(bodyOf(node, 'Float')?.fval ?? bodyOf(node, 'Integer')?.ival ?? 0) as Oid);
}

function relationNamed({ catalog }: SchemaChange, syntax: Syntax.RangeVar, type: Syntax.ObjectType): Securable {
  const name = relationName(syntax);
  const relation = catalog.findRelationDefinition(name);
  if (!relation) throw new SqlError('undefined_table', `relation "${formatName(name)}" does not exist`);
  if (relation.kind === 'index' || relation.kind === 'composite type')
    throw new SqlError(
      'wrong_object_type',
      `"${relation.name}" is ${relation.kind === 'index' ? 'an' : 'a'} ${relation.kind}`,
    );
  if (type === 'OBJECT_SEQUENCE' && relation.kind !== 'sequence') throw wrongKind(relation.name, 'sequence');
  return catalog.rights.securables.of(relation);
}

function typeNamed({ catalog }: SchemaChange, node: Syntax.Node, asDomain: boolean): Securable {
  const name = qualifiedName(itemsOf(node));
  const type = catalog.findType(name);
  if (!type) throw new SqlError('undefined_object', `type "${formatName(name)}" does not exist`);
  if (type.kind === 'array')
    throw new SqlError('invalid_grant_operation', 'cannot set privileges of array types', {
      hint: 'Set the privileges of the element type instead.',
    });
  if (asDomain && !type.domain) throw wrongKind(type.name, 'domain');
  return catalog.rights.securables.type(type.oid)!;
}

function* targetNamed(change: SchemaChange, type: Syntax.ObjectType, node: Syntax.Node): Task<Securable> {
  const { securables } = change.catalog.rights;
  const word = bodyOf(node, 'String')?.sval ?? '';
  if ('RangeVar' in node) return relationNamed(change, node.RangeVar, type);
  if ('ObjectWithArgs' in node)
    return securables.routine(routineNamed(change, node.ObjectWithArgs, type.slice('OBJECT_'.length).toLowerCase()));
  switch (type) {
    case 'OBJECT_TYPE':
    case 'OBJECT_DOMAIN':
      return typeNamed(change, node, type === 'OBJECT_DOMAIN');
    case 'OBJECT_LARGEOBJECT':
      return yield* largeObjectNamed(change, node).describe();
    case 'OBJECT_PARAMETER_ACL':
      if (findSettingName(word) || word.includes('.')) return securables.parameter(word);
      throw new SqlError('invalid_name', `invalid parameter name "${word}"`);
    case 'OBJECT_LANGUAGE':
      if (word === 'sql' || word === 'plpgsql') return securables.language(word);
      if (Object.hasOwn(LANGUAGE_OIDS, word))
        throw new SqlError('wrong_object_type', `language "${word}" is not trusted`);
      throw new SqlError('undefined_object', `language "${word}" does not exist`);
    default: {
      const lookup = findObject(change, { type, name: nameOfObject(node), object: node, mode: LockMode.accessShare });
      const definition = (yield* change.needing('nothing', lookup))!;
      return change.catalog.rights.securables.of(definition);
    }
  }
}

export function schemaNamed({ catalog, objects }: SchemaChange, name: string): Oid {
  const schema = objects.named('schema', INVALID_OID, name)?.oid ?? catalog.path.findSchema(name);
  if (schema === undefined) throw noSuchSchema(name);
  return schema;
}

function allInSchema(change: SchemaChange, type: Syntax.ObjectType, name: string): Securable[] {
  const { objects, catalog } = change;
  const schema = catalog.path.search({ schema: name, name: '' }, (found) => found);
  const isWanted = (kind: string): boolean =>
    type === 'OBJECT_ROUTINE' || (type === 'OBJECT_PROCEDURE') === (kind === 'procedure');
  const candidates =
    type === 'OBJECT_TABLE'
      ? objects.all('table', 'view', 'system')
      : type === 'OBJECT_SEQUENCE'
        ? objects.all('sequence')
        : objects.all().filter((each) => isRoutine(each) && isWanted(each.kind));
  const ofExtensions = type === 'OBJECT_FUNCTION' || type === 'OBJECT_ROUTINE' ? catalog.extensionRoutines() : [];
  const { securables } = catalog.rights;
  return [
    ...candidates.filter(({ namespace }) => namespace === schema).map((each) => securables.of(each)),
    ...ofExtensions.filter(({ namespace }) => namespace === schema).map((each) => securables.routine(each)),
  ];
}

export function* targetsOf(
  change: SchemaChange,
  { targtype, objtype, objects = [] }: Syntax.GrantStmt,
): Task<Securable[]> {
  if (targtype === 'ACL_TARGET_ALL_IN_SCHEMA')
    return stringsOf(objects).flatMap((name) => allInSchema(change, objtype!, name));
  const targets = new Map<string, Securable>();
  for (const node of objects) {
    const target = yield* targetNamed(change, objtype!, node);
    targets.set(grantsName(target), target);
  }
  return [...targets.values()];
}

/** Keeps the privileges that `subject` now says it has. */
export function* storePrivileges(change: SchemaChange, subject: Securable): Task<void> {
  const { oid, owner, acl, columnAcls } = subject;
  if (subject.class === 'large object') return yield* new LargeObject(change.env, oid).setRights(owner, acl);
  const definition = subject.isBuiltIn ? undefined : change.objects.find(oid);
  if (definition) return yield* change.changes.put({ ...definition, acl: acl!, columnAcls });
  const name = grantsName(subject);
  const own = change.objects.named('grants', INVALID_OID, name)?.oid ?? (yield* change.newOid());
  yield* change.changes.put({
    kind: 'grants',
    oid: own,
    name,
    namespace: INVALID_OID,
    class: subject.class,
    subject: subject.name,
    acl,
    columnAcls,
  });
}
