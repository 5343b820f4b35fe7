/**
 * `pg_depend` and `pg_init_privs`, from which `pg_dump` learns what to leave out and in which order to write the rest.
 *
 * A definition's own dependencies are between whole definitions. PostgreSQL's are between the rows of its catalogs, so
 * here a view's go through its rule, a key's through its constraint, and each part gets an edge to its whole.
 */
import { aclArray } from '@quintet/builtins';
import {
  catalogHolding,
  catalogOid,
  classOf,
  definesType,
  type Definition,
  dependenciesOfDefinition,
  type Dependency,
  type ObjectSet,
  type Reference,
  type Securable,
  type SessionCatalog,
  type SystemRow,
  TEMPLATE_OIDS,
  typeOidOf,
} from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import type { RowSources } from './rows.ts';

type Address = readonly [catalog: Oid, oid: Oid, attnum: number];
/** The letter is that of `deptype`. */
type Edge = readonly [dependent: Address, referenced: Address, letter: string];

function inCatalog(name: string, oid: Oid): Address {
  return [catalogOid(name)!, oid, 0];
}

/** A composite type is first of all a type, and its relation only a part of it. A key is first of all a constraint. */
function addressOf(objects: ObjectSet, { oid, attnum = 0 }: Reference, asConstraint = false): Address {
  const owner = objects.ownerOf(oid)!;
  if (owner.kind === 'composite type' && oid === owner.oid && !attnum) return inCatalog('pg_type', owner.rowType);
  if (owner.kind === 'index' && owner.constraint && asConstraint)
    return inCatalog('pg_constraint', owner.constraint.oid);
  return [catalogHolding(owner, oid), oid, attnum];
}

function queryOf(definition: Definition): readonly Reference[] | undefined {
  if (definition.kind === 'view') return definition.query.uses;
  return definition.kind === 'table' ? definition.materialized?.query.uses : undefined;
}

function edgeOf(objects: ObjectSet, definition: Definition, { dependent, referenced, kind }: Dependency): Edge[] {
  // Of indexes, only a foreign key and another index depend on the index itself.
  const asConstraint = definition.kind !== 'index' && definition.kind !== 'foreign key';
  const [from, to] = [addressOf(objects, dependent), addressOf(objects, referenced, asConstraint)];
  if (referenced.oid === definition.extension) return [[from, to, 'e']];
  if (queryOf(definition)?.includes(referenced)) return [[inCatalog('pg_rewrite', definition.oid), to, 'n']];
  const parent = 'parent' in definition && definition.parent;
  if (typeof parent === 'object' && parent.side === 'referencedTable' && referenced.oid === parent.oid)
    return [[from, to, 'i']];
  if (parent && referenced.oid === (typeof parent === 'number' ? parent : parent.oid)) {
    const table = inCatalog('pg_class', definition.table);
    const keys: Edge[] =
      definition.kind === 'index' && definition.constraint
        ? [[addressOf(objects, dependent, true), addressOf(objects, referenced, true), 'P']]
        : [];
    return [[from, to, 'P'], [from, table, 'S'], ...keys];
  }
  const isOnColumn =
    definition.kind === 'index' && definition.columns.some(({ attnum }) => attnum === referenced.attnum);
  if (isOnColumn && referenced.oid === definition.table) return [[addressOf(objects, dependent, true), to, 'a']];
  // A generated column's expression belongs to its default, which cannot be dropped alone.
  const column = 'rowType' in definition ? definition.columns[(dependent.attnum ?? 0) - 1] : undefined;
  if (column?.default?.uses.includes(referenced)) return [[inCatalog('pg_attrdef', column.default.oid), to, 'n']];
  const isGenerating =
    'rowType' in definition && definition.columns.some((each) => each.generated && each.default!.oid === dependent.oid);
  return [[from, to, isGenerating ? 'i' : kind[0]!]];
}

function* partEdges(objects: ObjectSet, definition: Definition): Iterable<Edge> {
  const { kind, oid } = definition;
  const [relation, self] = [inCatalog('pg_class', oid), addressOf(objects, { oid })];
  if (definesType(definition)) {
    const [type, array] = [inCatalog('pg_type', typeOidOf(definition)), inCatalog('pg_type', definition.arrayType)];
    yield [array, type, 'i'];
    if ('rowType' in definition) yield kind === 'composite type' ? [relation, type, 'i'] : [type, relation, 'i'];
    for (const part of definition.extension ? [type, array] : [])
      yield [part, inCatalog('pg_extension', definition.extension!), 'e'];
  }
  if ('constructors' in definition)
    for (const each of definition.constructors) yield [inCatalog('pg_proc', each), self, 'i'];
  for (const letter of queryOf(definition) ? ['i', 'n'] : []) yield [inCatalog('pg_rewrite', oid), self, letter];
  if (kind === 'domain')
    for (const check of definition.checks) yield [inCatalog('pg_constraint', check.oid), self, 'a'];
  if (kind === 'table' && definition.toast) yield [inCatalog('pg_class', definition.toast.oid), self, 'i'];
  if (kind === 'index' && definition.constraint)
    yield [self, inCatalog('pg_constraint', definition.constraint.oid), 'i'];
  if (kind === 'trigger' && definition.constraint) {
    const constraint = inCatalog('pg_constraint', definition.constraint.oid);
    yield [constraint, self, 'i'];
  }
}

/** What an extension's code declares. */
function* memberEdges(catalog: SessionCatalog): Iterable<Edge> {
  for (const [extension, { oid, types = [] }] of catalog.installedExtensions()) {
    const { routines, casts = [], operators = [], operatorClasses = [], indexMethods = [], tables = [] } = extension;
    const members = {
      pg_proc: routines.map((each) => each.oid),
      pg_operator: operators.map((each) => each.oid),
      pg_type: types,
      pg_ts_template: Object.entries(TEMPLATE_OIDS).flatMap(([name, template]) =>
        name === extension.name ? (template as Oid) : [],
      ),
      pg_cast: casts.map((each) => each.oid),
      pg_opclass: operatorClasses.map((each) => each.oid),
      pg_opfamily: [...new Set(operatorClasses.map(({ family }) => family))],
      pg_am: [...indexMethods, ...tables.filter(({ kind }) => kind === 'table method')].map((each) => each.oid),
    };
    for (const [name, oids] of Object.entries(members))
      for (const member of oids) yield [inCatalog(name, member), inCatalog('pg_extension', oid), 'e'];
  }
}

/** What depends on a column is not also said to depend on the whole table. */
function narrowest(dependencies: readonly Dependency[]): Dependency[] {
  const keyOf = ({ dependent, referenced, kind }: Dependency): string => `${dependent.oid} ${referenced.oid} ${kind}`;
  const narrow = new Set(dependencies.filter(({ referenced }) => referenced.attnum).map(keyOf));
  return dependencies.filter((each) => each.referenced.attnum || !narrow.has(keyOf(each)));
}

/** As in PostgreSQL, depending on a built-in object is not worth a row. */
function dependencyRows({ catalog }: SessionState): SystemRow[] {
  const { objects, store } = catalog;
  const isMade = (oid: Oid): boolean => !store.builtIn.has(oid) || objects.ownerOf(oid)?.kind === 'extension';
  const edges = objects
    .all()
    .filter(({ oid }) => !store.builtIn.has(oid))
    .flatMap((definition) => [
      ...narrowest(dependenciesOfDefinition(definition))
        .filter(({ referenced: { oid } }) => isMade(oid) && !('table' in definition && oid === definition.namespace))
        .flatMap((dependency) => edgeOf(objects, definition, dependency)),
      ...partEdges(objects, definition),
    ]);
  const distinct = new Map([...edges, ...memberEdges(catalog)].map((edge) => [edge.join(), edge]));
  return Array.from(
    distinct.values(),
    ([[classid, objid, objsubid], [refclassid, refobjid, refobjsubid], deptype]) => ({
      classid,
      objid,
      objsubid,
      refclassid,
      refobjid,
      refobjsubid,
      deptype,
    }),
  );
}

/** The privileges that objects had before anybody granted or revoked any. A dump holds only the difference. */
function* initialPrivileges({ catalog }: SessionState): Iterable<SystemRow> {
  const { objects, store, rights } = catalog;
  const row = (classoid: Oid, objoid: Oid, privtype: string, acl: Securable['acl']): SystemRow[] =>
    acl ? [{ objoid, classoid, objsubid: 0, privtype, initprivs: aclArray(acl) }] : [];
  for (const definition of objects.all()) {
    const { oid, extension = INVALID_OID } = definition;
    if (!classOf(definition) || definition.kind === 'database') continue;
    const acl = store.builtIn.has(oid) ? rights.securables.of(definition).initialAcl : definition.initialAcl;
    yield* row(catalogHolding(definition, oid), oid, extension ? 'e' : 'i', acl);
  }
  for (const routine of [...store.builtIn.routines.allRoutines(), ...catalog.extensionRoutines()]) {
    const privtype = routine.namespace === NamespaceOid.pg_catalog ? 'i' : 'e';
    yield* row(catalogOid('pg_proc')!, routine.oid, privtype, rights.securables.routine(routine).initialAcl);
  }
}

export const DEPENDENCY_CATALOGS: RowSources = { pg_depend: dependencyRows, pg_init_privs: initialPrivileges };
