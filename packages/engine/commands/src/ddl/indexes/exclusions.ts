/** `EXCLUDE USING gist (room WITH =, during WITH &&)`. */
import { BTREE, type IndexMethod } from '@quintet/access';
import { bodiesOf, bodyOf, itemsOf, qualifiedName, type Syntax } from '@quintet/analyzer';
import { type IndexColumnDefinition, standsFor, type TableDefinition } from '@quintet/catalog';
import { exclusionOperator } from '@quintet/executor';
import { commutatorOf } from '@quintet/planner';
import { isUserOid, type Oid, SqlError } from '@quintet/runtime';
import { baseType } from '@quintet/types';
import { indexPredicate } from '../expressions.ts';
import { readParameters } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { deferralOf } from '../tables/foreign-keys.ts';
import { checkColumnCounts, indexColumn, type IndexShape } from './create-index.ts';
import { findIndexMethod, requireCapability } from './operator-classes.ts';

function operatorFor(
  { catalog }: SchemaChange,
  method: IndexMethod,
  key: IndexColumnDefinition,
  names: Syntax.Node[],
): Oid {
  const wanted = qualifiedName(names);
  const type = catalog.type(key.type);
  const fitting = catalog
    .findOperators(wanted)
    .filter(
      ({ argumentTypes }) =>
        argumentTypes.length === 2 && argumentTypes.every((each) => standsFor(catalog, type, each)),
    );
  const takes = (test: (oid: Oid) => boolean): (typeof fitting)[number] | undefined =>
    fitting.find(({ argumentTypes }) => argumentTypes.every(test));
  const operator =
    takes((oid) => oid === baseType(type).oid) ?? takes((oid) => catalog.type(oid).preferred) ?? fitting[0];
  if (!operator) {
    throw new SqlError(
      'undefined_function',
      `operator does not exist: ${type.displayName()} ${wanted.name} ${type.displayName()}`,
    );
  }
  const signature = `${operator.name}(${operator.argumentTypes.map((oid) => catalog.type(oid).displayName()).join(',')})`;
  if (commutatorOf(operator.name) !== operator.name) {
    throw new SqlError('wrong_object_type', `operator ${signature} is not commutative`, {
      detail: 'Only commutative operators can be used in exclusion constraints.',
    });
  }
  const keyClass = catalog.descriptors.keyClass(key, {});
  if (!isUserOid(operator.oid) && keyClass.strategy(exclusionOperator(catalog, operator.oid, key))) return operator.oid;
  const family = catalog.store.builtIn.operatorClass(key.classOid!).name;
  throw new SqlError('wrong_object_type', `operator ${signature} is not a member of operator family "${family}"`, {
    detail: `An index of the method ${method.name} cannot search by it.`,
  });
}

export function readExclusion(change: SchemaChange, table: TableDefinition, syntax: Syntax.Constraint): IndexShape {
  const method = findIndexMethod(change.catalog, syntax.access_method);
  const pairs = (syntax.exclusions ?? []).map((pair) => itemsOf(pair));
  const included = bodiesOf(syntax.including, 'String').map(({ sval }) => ({ name: sval }));
  checkColumnCounts(method, pairs.length, included.length);
  requireCapability(method, 'rows', 'exclusion constraints');
  const keys = pairs.map(([element]) => indexColumn(change, table, bodyOf(element, 'IndexElem')!, true, method));
  return {
    name: syntax.conname,
    tablespaceName: syntax.indexspace,
    method: method === BTREE ? undefined : method.name,
    columns: [...keys, ...included.map((element) => indexColumn(change, table, element, false))],
    keyCount: keys.length,
    exclusions: keys.map((key, position) => operatorFor(change, method, key, [...itemsOf(pairs[position]![1])])),
    unique: false,
    predicate: syntax.where_clause && indexPredicate(change, syntax.where_clause, table),
    options: readParameters(method.parameters, syntax.options),
    role: 'exclusion',
    deferral: deferralOf(syntax),
  };
}

/** For keys whose types have changed: the operators of the same names. */
export function exclusionsForTypes(
  change: SchemaChange,
  index: Pick<IndexShape, 'method' | 'columns' | 'exclusions'>,
): Oid[] | undefined {
  const method = findIndexMethod(change.catalog, index.method);
  return index.exclusions?.map((oid, position) =>
    operatorFor(change, method, index.columns[position]!, [{ String: { sval: change.catalog.operator(oid).name } }]),
  );
}
