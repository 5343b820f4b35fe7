/** Facts about a whole tree. */
import type { Catalog } from '@quintet/catalog';
import { isUserOid, type Oid } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import type { ColumnId, Expression } from './expression.ts';
import type { Query } from './query.ts';
import { contains, sourcesOf, type Visitor, walk, walkQuery } from './traversal.ts';

export type Volatility = 'immutable' | 'stable' | 'volatile';

const TEXT_JOINS = ['anytextcat', 'textanycat'];

function visit(tree: Expression | Query, visitor: Visitor): void {
  if ('args' in tree) walk(tree, visitor);
  else walkQuery(tree, visitor);
}

/** Whether the type's text form depends on settings or on the catalog, as those of dates and of `regclass` do. */
export function hasStableText(catalog: Catalog, oid: Oid): boolean {
  const type = catalog.type(oid);
  if (type.domain) return hasStableText(catalog, type.domain.base.oid);
  if (type.ranges) return hasStableText(catalog, type.ranges.subtype.oid);
  if (type.element) return hasStableText(catalog, type.element.oid);
  return 'DTECP'.includes(type.category) || oid === TypeOid.money || type.name.startsWith('reg');
}

/** That of one node, whatever its arguments are. */
export function ownVolatility(catalog: Catalog, node: Expression): Volatility {
  if ('routine' in node) {
    const { name, volatility } = catalog.routine(node.routine);
    // Joining text to some other value is as volatile as that value's text form is.
    const isPlainJoin = TEXT_JOINS.includes(name) && !node.args.some(({ type }) => hasStableText(catalog, type));
    return isPlainJoin ? 'immutable' : volatility;
  }
  if (node.kind === 'cursor-row') return 'stable';
  if (node.kind !== 'conversion' || node.method !== 'text') return 'immutable';
  // PostgreSQL has one pair of text functions for all arrays, which must allow for any type of element.
  const isStable = ({ type }: Expression): boolean =>
    hasStableText(catalog, type) || catalog.type(type).category === 'A';
  return isStable(node) || isStable(node.args[0]!) ? 'stable' : 'immutable';
}

export function volatilityOf(catalog: Catalog, tree: Expression | Query): Volatility {
  const found = new Set<Volatility>();
  visit(tree, {
    expression: (node) => void found.add(ownVolatility(catalog, node)),
    query: (query) => void found.add(query.kind !== 'select' || query.locking ? 'volatile' : 'stable'),
  });
  return found.has('volatile') ? 'volatile' : found.has('stable') ? 'stable' : 'immutable';
}

/** Whether evaluating it tells nobody anything of its arguments, not even by failing. Built-in comparisons are so. */
export function isLeakproof(catalog: Catalog, expression: Expression): boolean {
  return !contains(expression, (node) => {
    // What is given nothing of a row has nothing to tell.
    if (!contains(node, ({ kind }) => kind === 'column' || kind === 'subquery' || kind === 'placeholder')) return false;
    const routine = 'routine' in node ? catalog.routine(node.routine) : undefined;
    if (routine?.kind === 'function' && routine.leakproof) return false;
    if ('operator' in node && node.operator)
      return isUserOid(node.operator) || !catalog.operator(node.operator).comparison;
    if (node.kind === 'conversion') return node.method !== 'relabel' && node.method !== 'collate';
    return !['constant', 'column', 'parameter', 'cursor-row', 'and', 'or', 'not', 'null-test', 'boolean-test'].includes(
      node.kind,
    );
  });
}

export function isSetReturningCall(catalog: Catalog, node: Expression): boolean {
  if (node.kind !== 'call') return false;
  const routine = catalog.routine(node.routine);
  return routine.kind === 'function' && routine.returnsSet;
}

export function returnsSet(catalog: Catalog, expression: Expression): boolean {
  return contains(expression, (node) => isSetReturningCall(catalog, node));
}

export interface Dependency {
  readonly kind: 'relation' | 'type' | 'routine' | 'operator' | 'collation' | 'text search';
  readonly oid: Oid;
  /** Of a relation: the column, or 0 for the relation as a whole. */
  readonly attnum: number;
}

/** The objects that a stored tree needs, built-in ones too. `table` is the one that a table expression belongs to. */
export function dependenciesOf(tree: Expression | Query, table?: Oid): Dependency[] {
  const found = new Map<string, Dependency>();
  const add = (kind: Dependency['kind'], oid: Oid, attnum = 0): void => {
    if (oid !== 0) found.set(`${kind} ${oid} ${attnum}`, { kind, oid, attnum });
  };
  const columns = new Map<ColumnId, readonly [Oid, number]>();
  visit(tree, {
    query: (query) => {
      const changed = query.kind === 'select' ? [] : [query.target];
      for (const { assignments } of query.kind === 'select' ? [] : query.actions)
        for (const { attnum, implicit } of assignments) if (!implicit) add('relation', changed[0]!.relation, attnum);
      for (const source of [...sourcesOf(query.from), ...changed]) {
        if (source.kind !== 'relation') continue;
        add('relation', source.relation);
        for (const { id, attnum } of source.columns) columns.set(id, [source.relation, attnum]);
      }
    },
    expression: (node) => {
      if (node.kind === 'column') {
        const [relation, attnum] = columns.get(node.id) ?? [table, node.id];
        if (relation !== undefined) add('relation', relation, Math.max(attnum, 0));
        return;
      }
      add('type', node.type);
      if (node.explicitCollation) add('collation', node.collation);
      if ('routine' in node) add('routine', node.routine);
      if ('operator' in node && node.operator) add('operator', node.operator);
      if (node.kind !== 'constant' || node.value === null) return;
      if (node.type === TypeOid.regclass) add('relation', node.value as Oid);
      if (node.type === TypeOid.regconfig || node.type === TypeOid.regdictionary) add('text search', node.value as Oid);
      if (node.type === TypeOid.regtype) add('type', node.value as Oid);
    },
  });
  return [...found.values()];
}
