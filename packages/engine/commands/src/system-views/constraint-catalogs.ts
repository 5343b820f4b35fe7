/** `pg_constraint`, whose rows are parts of tables, domains, indexes and triggers. */
import {
  type CheckDefinition,
  defaultOperatorClass,
  type DomainDefinition,
  type ForeignKeyDefinition,
  type SessionCatalog,
  type SystemRow,
  type TableDefinition,
} from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { arrayOf, type ArrayValue } from '@quintet/types';
import { parentsWithCheck } from '../ddl/inheritance/family.ts';
import type { SessionState } from '../settings/session-state.ts';
import { partOfConstraint } from './family-catalogs.ts';
import { byObject, each, type RowSources } from './rows.ts';

const PLAIN_CONSTRAINT: SystemRow = {
  ...each('conrelid contypid conindid conparentid confrelid coninhcount', 0),
  ...each('condeferrable condeferred', false),
  ...each('confupdtype confdeltype confmatchtype', ' '),
  conislocal: true,
};

export function columnsChecked({ expression }: CheckDefinition, { oid }: TableDefinition | DomainDefinition): number[] {
  return expression.uses.flatMap((used) => (used.oid === oid && used.attnum) || []);
}

const ACTION_LETTERS = { 'no action': 'a', restrict: 'r', cascade: 'c', 'set null': 'n', 'set default': 'd' };

function deferralColumns(deferral: ForeignKeyDefinition['deferral']): SystemRow {
  return { condeferrable: deferral !== undefined, condeferred: deferral === 'deferred' };
}

/** That of the types' B-tree classes, where `varchar` goes by `text` and an enum by `anyenum`. */
function equalityOf(catalog: SessionCatalog, referenced: Oid, referencing: Oid): Oid {
  const find = (left: Oid, right: Oid): Oid | undefined =>
    catalog
      .findOperators({ name: '=' })
      .find(({ argumentTypes }) => argumentTypes[0] === left && argumentTypes[1] === right)?.oid;
  const [own, other] = [referenced, referencing].map(
    (type) => defaultOperatorClass(catalog, 'btree', catalog.type(type))?.type ?? type,
  ) as [Oid, Oid];
  return find(own, other) ?? find(own, own) ?? INVALID_OID;
}

function foreignKeyRow(key: ForeignKeyDefinition, catalog: SessionCatalog): SystemRow {
  const typesOf = (table: Oid, attnums: readonly number[]): Oid[] =>
    attnums.map((attnum) => catalog.objects.get(table, 'table').columns[attnum - 1]!.type);
  const [primary, foreign] = [typesOf(key.referencedTable, key.referencedAttnums), typesOf(key.table, key.attnums)];
  const operators = (left: Oid[], right: Oid[]): ArrayValue =>
    arrayOf(left.map((type, position) => equalityOf(catalog, type, right[position]!)));
  return {
    oid: key.oid,
    conname: key.name,
    contype: 'f',
    ...deferralColumns(key.deferral),
    convalidated: key.validated,
    connoinherit: !catalog.objects.isPartitioned(key.table),
    ...partOfConstraint(key.parent?.oid),
    conindid: key.index,
    confrelid: key.referencedTable,
    confupdtype: ACTION_LETTERS[key.onUpdate],
    confdeltype: ACTION_LETTERS[key.onDelete],
    confmatchtype: key.matchFull ? 'f' : 's',
    conkey: arrayOf(key.attnums),
    confkey: arrayOf(key.referencedAttnums),
    conpfeqop: operators(primary, foreign),
    conppeqop: operators(primary, primary),
    conffeqop: operators(foreign, foreign),
    confdelsetcols: key.clearedAttnums && arrayOf(key.clearedAttnums),
  };
}

function* constraintRows(owner: TableDefinition | DomainDefinition, { catalog }: SessionState): Iterable<SystemRow> {
  const common = {
    ...PLAIN_CONSTRAINT,
    connamespace: owner.namespace,
    [owner.kind === 'table' ? 'conrelid' : 'contypid']: owner.oid,
  };
  for (const check of owner.checks) {
    const attnums = columnsChecked(check, owner);
    yield {
      ...common,
      oid: check.oid,
      conname: check.name,
      contype: 'c',
      convalidated: check.validated,
      connoinherit: check.noInherit ?? false,
      conkey: attnums.length > 0 ? arrayOf(attnums) : null,
      conbin: check.expression.tree,
      conislocal: !check.inheritedOnly,
      coninhcount: owner.kind === 'table' ? parentsWithCheck(catalog.objects, owner, check.name).length : 0,
    };
  }
  for (const { oid, name, constraint, columns, keyCount, parent, exclusions } of catalog.objects.indexesOf(owner.oid)) {
    if (!constraint) continue;
    yield {
      ...common,
      oid: constraint.oid,
      conname: name,
      contype: constraint.primary ? 'p' : exclusions ? 'x' : 'u',
      conexclop: exclusions && arrayOf(exclusions),
      conindid: oid,
      ...deferralColumns(constraint.deferral),
      ...each('convalidated connoinherit', true),
      ...partOfConstraint(parent && catalog.objects.get(parent, 'index').constraint?.oid),
      conkey: arrayOf(columns.slice(0, keyCount).map(({ attnum }) => attnum)),
    };
  }
  for (const { name, constraint } of catalog.objects.triggersOf(owner.oid)) {
    if (!constraint) continue;
    const flags = { ...deferralColumns(constraint.deferral), ...each('convalidated connoinherit', true) };
    yield { ...common, oid: constraint.oid, conname: name, contype: 't', ...flags };
  }
  for (const key of catalog.objects.foreignKeysOf(owner.oid)) yield { ...common, ...foreignKeyRow(key, catalog) };
}

export const CONSTRAINT_CATALOGS: RowSources = {
  pg_constraint: byObject(
    ({ catalog }) => catalog.objects.all('table', 'domain'),
    {
      conrelid: ({ kind, oid }) => (kind === 'table' ? oid : 0),
      contypid: ({ kind, oid }) => (kind === 'table' ? 0 : oid),
    },
    constraintRows,
  ),
};
