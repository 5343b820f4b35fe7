/** The catalogs of access methods and their operator classes. */
import { operatorFamilies } from '@quintet/builtins';
import { indexMethodsOf, operatorClassesOf, SUPERUSER_OID, type SystemRow } from '@quintet/catalog';
import { NamespaceOid } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { ACCESS_METHODS } from './relation-catalogs.ts';
import type { RowSources } from './rows.ts';

/** PostgreSQL's functions. As with a type's input function, they have names here but cannot be called. */
const HANDLERS: Readonly<Record<string, number>> = {
  heap: 3,
  btree: 330,
  hash: 331,
  gist: 332,
  gin: 333,
  spgist: 334,
  brin: 335,
};

/** An extension's class that is in none of PostgreSQL's families is a family of its own. */
function familyRows({ catalog }: SessionState): SystemRow[] {
  const builtIn = operatorFamilies().map((family) => ({ ...family, namespace: NamespaceOid.pg_catalog }));
  const added = operatorClassesOf(catalog)
    .filter(({ family }) => !builtIn.some(({ oid }) => oid === family))
    .map((each) => ({ ...each, oid: each.family, method: catalog.store.builtIn.indexMethod(each.method).oid }));
  return [...builtIn, ...new Map(added.map((each) => [each.oid, each])).values()].map(
    ({ oid, name, method, namespace }) => ({
      oid,
      opfmethod: method,
      opfname: name,
      opfnamespace: namespace,
      opfowner: SUPERUSER_OID,
    }),
  );
}

function* familyOperatorRows({ catalog }: SessionState): Iterable<SystemRow> {
  const operators = new Map(catalog.allOperators().map(({ oid, argumentTypes }) => [oid, argumentTypes]));
  for (const family of operatorFamilies()) {
    for (const { oid, operator, strategy, sortFamily } of family.members) {
      const [amoplefttype, amoprighttype] = operators.get(operator) ?? [];
      if (!amoplefttype) continue;
      yield {
        oid,
        amopfamily: family.oid,
        amoplefttype,
        amoprighttype,
        amopstrategy: strategy,
        amoppurpose: sortFamily ? 'o' : 's',
        amopopr: operator,
        amopmethod: family.method,
        amopsortfamily: sortFamily ?? 0,
      };
    }
  }
}

export const METHOD_CATALOGS: RowSources = {
  pg_am: ({ catalog }) => [
    { oid: ACCESS_METHODS.heap, amname: 'heap', amhandler: HANDLERS['heap'], amtype: 't' },
    ...catalog
      .installedExtensions()
      .flatMap(([{ tables = [] }]) =>
        tables.flatMap(({ oid, name, kind }) =>
          kind === 'table method' ? { oid, amname: name, amhandler: 0, amtype: 't' } : [],
        ),
      ),
    ...indexMethodsOf(catalog).map(({ oid, name }) => ({
      oid,
      amname: name,
      amhandler: HANDLERS[name] ?? 0,
      amtype: 'i',
    })),
  ],
  pg_opclass: ({ catalog }) =>
    operatorClassesOf(catalog).map(({ oid, name, method, namespace, family, type, isDefault }) => ({
      oid,
      opcmethod: catalog.store.builtIn.indexMethod(method).oid,
      opcname: name,
      opcnamespace: namespace,
      opcowner: SUPERUSER_OID,
      opcfamily: family,
      opcintype: type,
      opcdefault: isDefault,
      opckeytype: 0,
    })),
  pg_opfamily: familyRows,
  pg_amop: familyOperatorRows,
};
