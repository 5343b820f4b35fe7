/** What every definition that a statement writes goes through: it gets an owner, and may use only what its maker may. */
import { isDeepStrictEqual } from 'node:util';
import {
  type Acl,
  classOf,
  defaultAcl,
  defaultPrivilegesName,
  type Definition,
  dependenciesOfDefinition,
  inputTypesOf,
  inRoleOrder,
  isRoutine,
  type ObjectSet,
  Privilege,
  type SessionCatalog,
  withGrant,
} from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { denied } from './role-names.ts';

const UNOWNED: readonly Definition['kind'][] = [
  'role',
  'session defaults',
  'grants',
  'default privileges',
  'cast',
  'user mapping',
  'large object comment',
];

function hasOwner(definition: Definition): boolean {
  if (definition.kind === 'schema') return !definition.temporary;
  return !('table' in definition) && !UNOWNED.includes(definition.kind);
}

/** Undefined unless ALTER DEFAULT PRIVILEGES has made it differ from the usual one. */
function initialAcl(objects: ObjectSet, definition: Definition, owner: Oid): Acl | undefined {
  const securableClass = classOf(definition);
  if (!securableClass) return undefined;
  const stored = (namespace: Oid): Acl | undefined =>
    objects.named('default privileges', namespace, defaultPrivilegesName(owner, securableClass))?.acl;
  const usual = defaultAcl(securableClass, owner);
  const added = (definition.namespace && stored(definition.namespace)) || [];
  const acl = inRoleOrder(added.reduce<Acl>(withGrant, stored(INVALID_OID) ?? usual));
  return isDeepStrictEqual(acl, usual) ? undefined : acl;
}

/** A new object starts afresh, even if it was made as a copy of another. A sequence goes by the table that it serves. */
export function withOwner<T extends Definition>(objects: ObjectSet, definition: T, maker: Oid): T {
  if (!hasOwner(definition)) return definition;
  const previous = objects.find(definition.oid);
  const table = definition.kind === 'sequence' ? definition.owner?.table : undefined;
  const owner = (table && objects.find(table)?.ownedBy) || maker;
  if (!previous)
    return { ...definition, ownedBy: owner, acl: initialAcl(objects, definition, owner), columnAcls: undefined };
  const { ownedBy, acl, columnAcls } = previous;
  return { ...definition, ownedBy, acl, columnAcls };
}

/** The types that it declares, as opposed to those that its expressions merely come across. */
function typesDeclaredBy(definition: Definition | undefined): readonly Oid[] {
  if (!definition) return [];
  if (isRoutine(definition) || definition.kind === 'operator')
    return [...inputTypesOf(definition), definition.resultType];
  if (definition.kind === 'cast') return [definition.source, definition.target];
  if (definition.kind === 'domain') return [definition.base];
  if (definition.kind === 'range') return [definition.subtype];
  return 'rowType' in definition ? definition.columns.map(({ type }) => type) : [];
}

export function checkMayDefine(catalog: SessionCatalog, definition: Definition): void {
  const { rights, objects } = catalog;
  if (rights.isSuperuser) return;
  const { securables } = rights;
  const previous = objects.find(definition.oid);
  const declared = typesDeclaredBy(previous);
  for (const oid of typesDeclaredBy(definition)) {
    const type = declared.includes(oid) ? undefined : securables.type(oid);
    if (type) rights.requireOn(type, Privilege.USAGE);
  }
  if (
    ['trigger', 'aggregate', 'operator', 'cast'].includes(definition.kind) &&
    !('parent' in definition && definition.parent)
  ) {
    const called = (each: Definition | undefined): Oid[] =>
      each ? dependenciesOfDefinition(each).map(({ referenced }) => referenced.oid) : [];
    for (const oid of called(definition).filter((each) => !called(previous).includes(each))) {
      const routine = catalog.routineWithOid(oid);
      if (routine) rights.requireExecute(routine);
    }
  }
  if (definition.kind === 'function' || definition.kind === 'procedure') {
    const before = previous?.kind === definition.kind ? previous : undefined;
    if (
      definition.leakproof &&
      !(before?.leakproof && before.source === definition.source && before.body === definition.body)
    )
      throw denied('only superuser can define a leakproof function');
  }
  if (definition.kind === 'cast' && !previous) {
    if (!rights.owns(definition))
      throw denied(
        `must be owner of type ${[definition.source, definition.target].map((oid) => catalog.type(oid).displayName()).join(' or type ')}`,
      );
    if (definition.method === definition.oid) rights.requireSuperuser('create a cast WITHOUT FUNCTION');
  }
  const tablespace = 'tablespace' in definition ? definition.tablespace : undefined;
  const isMoved = !previous || !('tablespace' in previous) || previous.tablespace !== tablespace;
  if (tablespace && isMoved && tablespace !== catalog.store.home.tablespace)
    rights.require(objects.get(tablespace, 'tablespace'), Privilege.CREATE);
}

export function checkMayUseLanguage({ rights }: SessionCatalog, name: 'sql' | 'plpgsql' | 'internal'): void {
  if (name === 'internal' && !rights.isSuperuser) throw denied('permission denied for language internal');
  rights.requireOn(rights.securables.language(name), Privilege.USAGE);
}
