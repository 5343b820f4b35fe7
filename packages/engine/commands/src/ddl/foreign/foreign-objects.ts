/** Foreign-data wrappers, their servers and their tables. Each has options, which the wrapper's code checks. */
import { bodiesOf, itemsOf, type Syntax } from '@quintet/analyzer';
import { type DefinitionOf, type OptionsOwner, Privilege, type StorageOptions } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { INVALID_OID, type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Alteration, Alterations } from '../alter-table/alteration.ts';
import { requiredText } from '../options.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';
import { columnNamed, updateColumn } from '../tables/columns.ts';
import { createTable } from '../tables/create-table.ts';

type Kind = 'foreign-data wrapper' | 'server';

export function* foreignObjectNamed<K extends Kind>(
  change: SchemaChange,
  kind: K,
  name: string,
  mode: LockMode,
  missingOk?: boolean,
): Task<DefinitionOf<K> | undefined> {
  const found = yield* change.locked(() => change.objects.named(kind, INVALID_OID, name), mode);
  return (
    (found as DefinitionOf<K> | undefined) ??
    change.skipOrThrow(missingOk, new SqlError('undefined_object', `${kind} "${name}" does not exist`))
  );
}

export function changedOptions(
  change: SchemaChange,
  wrapper: Oid | undefined,
  owner: OptionsOwner,
  before: StorageOptions,
  nodes: readonly Syntax.Node[] | undefined,
): StorageOptions {
  const options = new Map(Object.entries(before));
  for (const option of bodiesOf(nodes, 'DefElem')) {
    const name = option.defname!;
    const isNew = option.defaction !== 'DEFELEM_SET' && option.defaction !== 'DEFELEM_DROP';
    if (isNew && options.has(name)) throw new SqlError('duplicate_object', `option "${name}" provided more than once`);
    if (!isNew && !options.has(name)) throw new SqlError('undefined_object', `option "${name}" not found`);
    if (option.defaction === 'DEFELEM_DROP') options.delete(name);
    else options.set(name, requiredText(option));
  }
  const changed = Object.fromEntries(options);
  const handler = wrapper && change.objects.get(wrapper, 'foreign-data wrapper').handler;
  if (handler) change.catalog.store.builtIn.externalAccess('wrapper', handler).checkOptions(owner, changed, change.env);
  return changed;
}

function checkHasNoFunctions(nodes: readonly Syntax.Node[] | undefined): void {
  if (bodiesOf(nodes, 'DefElem').some(({ arg }) => arg))
    throw unsupported('a HANDLER or a VALIDATOR outside of an extension');
}

export function* createWrapper(
  { fdwname, func_options, options }: Syntax.CreateFdwStmt,
  change: SchemaChange,
): Task<string> {
  change.catalog.rights.requireSuperuser('create a foreign-data wrapper');
  checkHasNoFunctions(func_options);
  const identity = { oid: yield* change.newOid(), name: fdwname!, namespace: INVALID_OID };
  yield* change.put({
    kind: 'foreign-data wrapper',
    ...identity,
    options: changedOptions(change, undefined, 'wrapper', {}, options),
  });
  return 'CREATE FOREIGN DATA WRAPPER';
}

export function* alterWrapper(
  { fdwname, func_options, options }: Syntax.AlterFdwStmt,
  change: SchemaChange,
): Task<string> {
  change.catalog.rights.requireSuperuser('alter a foreign-data wrapper');
  if (func_options) throw unsupported('changing the HANDLER or the VALIDATOR of a wrapper');
  const wrapper = (yield* foreignObjectNamed(change, 'foreign-data wrapper', fdwname!, LockMode.accessShare))!;
  yield* change.put({ ...wrapper, options: changedOptions(change, wrapper.oid, 'wrapper', wrapper.options, options) });
  return 'ALTER FOREIGN DATA WRAPPER';
}

export function* createServer(statement: Syntax.CreateForeignServerStmt, change: SchemaChange): Task<string> {
  const { servername: name = '', servertype: type, version } = statement;
  if (!change.isNameFree('server', INVALID_OID, name, statement.if_not_exists)) return 'CREATE SERVER';
  const { oid: wrapper } = (yield* change.needing(
    { privileges: Privilege.USAGE },
    foreignObjectNamed(change, 'foreign-data wrapper', statement.fdwname!, LockMode.accessShare),
  ))!;
  const options = changedOptions(change, wrapper, 'server', {}, statement.options);
  yield* change.put({
    kind: 'server',
    oid: yield* change.newOid(),
    name,
    namespace: INVALID_OID,
    wrapper,
    type,
    version,
    options,
  });
  return 'CREATE SERVER';
}

export function* alterServer(statement: Syntax.AlterForeignServerStmt, change: SchemaChange): Task<string> {
  const server = (yield* foreignObjectNamed(change, 'server', statement.servername!, LockMode.accessShare))!;
  const options = changedOptions(change, server.wrapper, 'server', server.options, statement.options);
  yield* change.put({ ...server, options, version: statement.has_version ? statement.version : server.version });
  return 'ALTER SERVER';
}

function foreignTable(change: SchemaChange, oid: Oid): { wrapper: Oid; server: Oid; options: StorageOptions } {
  const { external, name } = change.table(oid);
  if (!external || !('server' in external)) throw wrongKind(name, 'foreign table');
  return { ...external, wrapper: change.objects.get(external.server, 'server').wrapper };
}

function* setTableOptions(change: SchemaChange, oid: Oid, nodes: readonly Syntax.Node[] | undefined): Task<void> {
  const { wrapper, server, options } = foreignTable(change, oid);
  yield* change.put({
    ...change.table(oid),
    external: { server, options: changedOptions(change, wrapper, 'table', options, nodes) },
  });
}

function* setColumnOptions(
  change: SchemaChange,
  oid: Oid,
  name: string,
  nodes: readonly Syntax.Node[] | undefined,
): Task<void> {
  const { wrapper } = foreignTable(change, oid);
  const { attnum, foreignOptions = {} } = columnNamed(change.table(oid), name, 'alter');
  yield* updateColumn(change, oid, attnum, {
    foreignOptions: changedOptions(change, wrapper, 'column', foreignOptions, nodes),
  });
}

export function* createForeignTable(
  { base, servername, options }: Syntax.CreateForeignTableStmt,
  change: SchemaChange,
): Task<string> {
  const { name, namespace } = yield* change.placeFor(base!.relation!);
  if (!change.isNameFree('relation', namespace, name, base!.if_not_exists)) return 'CREATE FOREIGN TABLE';
  const server = (yield* change.needing(
    { privileges: Privilege.USAGE },
    foreignObjectNamed(change, 'server', servername!, LockMode.accessShare),
  ))!;
  yield* createTable(base!, change, { server: server.oid, options: {} });
  const { oid } = change.objects.named('relation', namespace, name)!;
  yield* setTableOptions(change, oid, options);
  for (const element of base!.tableElts ?? []) {
    if ('ColumnDef' in element && element.ColumnDef.fdwoptions)
      yield* setColumnOptions(change, oid, element.ColumnDef.colname!, element.ColumnDef.fdwoptions);
  }
  return 'CREATE FOREIGN TABLE';
}

function optionsAlteration(run: Alteration['run']): Alteration {
  return { spelling: 'OPTIONS', pass: 'other', kinds: ['table'], run };
}

export const FOREIGN_ALTERATIONS: Alterations = {
  AT_GenericOptions: optionsAlteration(({ def }, change, oid) => setTableOptions(change, oid, itemsOf(def))),
  AT_AlterColumnGenericOptions: optionsAlteration(({ name, def }, change, oid) =>
    setColumnOptions(change, oid, name!, itemsOf(def)),
  ),
};
