/** Functions that maintain an index, or tell what it can do. */
import { BrinIndex, type Capability, type IndexFile, type IndexMethod } from '@quintet/access';
import { type IndexDefinition, indexMethodsOf } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { indexSource } from '@quintet/executor';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type Int8, TypeOid } from '@quintet/types';
import { openRelation } from '../extensions/open-relation.ts';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

const ALL_BLOCKS = 0xffffffff;

/** Undefined for an index that is not valid, which there is no sense in maintaining. */
function* openIndex(oid: Oid, method: string, mode: LockMode, env: SessionEnvironment): Task<IndexFile | undefined> {
  const { name, index } = yield* openRelation(oid, env, mode);
  if (!index) throw new SqlError('wrong_object_type', `"${name}" is not an index`);
  const definition = env.catalog.objects.find(oid);
  if (definition?.kind !== 'index' || definition.method !== method)
    throw new SqlError('wrong_object_type', `"${name}" is not a ${method.toUpperCase()} index`);
  env.catalog.rights.requireOwner(definition);
  if (env.catalog.objects.get(definition.table, 'table').partitionKey)
    throw new SqlError('wrong_object_type', `"${name}" is a partitioned index`);
  return definition.state ? undefined : index;
}

function checkedBlock(block: Int8, last: number): number {
  if (block >= 0 && block <= last) return Number(block);
  throw new SqlError('numeric_value_out_of_range', `block number out of range: ${block}`);
}

function* summarize(oid: Oid, wanted: Int8, env: SessionEnvironment): Task<number> {
  const block = checkedBlock(wanted, ALL_BLOCKS);
  const index = yield* openIndex(oid, 'brin', LockMode.shareUpdateExclusive, env);
  if (!(index instanceof BrinIndex)) return 0;
  const { catalog, transaction } = env;
  const { table } = catalog.objects.get(oid, 'index');
  const work = index.absorb(
    transaction,
    catalog.heap(table),
    indexSource(catalog, oid, env),
    block === ALL_BLOCKS ? undefined : block,
  );
  return yield* env.identity.asOwnerOf(table, work);
}

function* desummarize(oid: Oid, wanted: Int8, env: SessionEnvironment): Task<string> {
  const block = checkedBlock(wanted, ALL_BLOCKS - 1);
  const index = yield* openIndex(oid, 'brin', LockMode.shareUpdateExclusive, env);
  if (index instanceof BrinIndex) yield* index.desummarize(block);
  return '';
}

/** Entries go straight to their lists, so there are never any pages of pending ones. */
function* cleanPendingList(oid: Oid, env: SessionEnvironment): Task<number> {
  yield* openIndex(oid, 'gin', LockMode.rowExclusive, env);
  return 0;
}

type Properties = ReadonlyMap<string, Capability>;

const METHOD_PROPERTIES: Properties = new Map([
  ['can_order', 'order'],
  ['can_unique', 'unique'],
  ['can_multi_col', 'many columns'],
  ['can_exclude', 'rows'],
  ['can_include', 'include'],
]);
const INDEX_PROPERTIES: Properties = new Map([
  ['clusterable', 'order'],
  ['index_scan', 'rows'],
  ['backward_scan', 'order'],
]);
const COLUMN_PROPERTIES: Properties = new Map([
  ['orderable', 'order'],
  ['returnable', 'order'],
  ['search_array', 'order'],
  ['search_nulls', 'nulls'],
]);

function has(method: IndexMethod | undefined, properties: Properties, name: string): boolean | null {
  const capability = properties.get(name.toLowerCase());
  return method && capability ? method.capabilities.includes(capability) : null;
}

function indexWithOid(oid: Oid, { catalog }: SessionEnvironment): IndexDefinition | undefined {
  const definition = catalog.objects.find(oid);
  return definition?.kind === 'index' ? definition : undefined;
}

function indexProperty(oid: Oid, name: string, env: SessionEnvironment): boolean | null {
  const index = indexWithOid(oid, env);
  if (!index) return null;
  return (
    name.toLowerCase() === 'bitmap_scan' || has(env.catalog.descriptors.indexMethod(index), INDEX_PROPERTIES, name)
  );
}

function columnProperty(oid: Oid, column: number, spelling: string, env: SessionEnvironment): boolean | null {
  const [index, name] = [indexWithOid(oid, env), spelling.toLowerCase()];
  const key = index?.columns[column - 1];
  if (!index || !key) return null;
  const method = env.catalog.descriptors.indexMethod(index);
  const keyClass = env.catalog.descriptors.keyClasses(index)[column - 1];
  if (name === 'distance_orderable') {
    const operands = [TypeOid.point, TypeOid.text].map((type) => env.type(type));
    return operands.some((operand) =>
      keyClass?.ordering?.({ name: '<->', operand, comparison: undefined, collation: undefined }),
    );
  }
  if (!keyClass && name !== 'returnable') return name === 'orderable' ? false : null;
  const { descending = false, nullsFirst = false } = key;
  const order = new Map(
    Object.entries({ asc: !descending, desc: descending, nulls_first: nullsFirst, nulls_last: !nullsFirst }),
  );
  return order.has(name)
    ? method.capabilities.includes('order') && order.get(name)!
    : has(method, COLUMN_PROPERTIES, name);
}

const SUSPENDS = { suspends: true };

export const INDEX_FUNCTIONS: Family = [
  fn(
    'brin_summarize_new_values(regclass)',
    (oid: Oid, env: SessionEnvironment) => summarize(oid, ALL_BLOCKS, env),
    SUSPENDS,
  ),
  fn('brin_summarize_range(regclass, int8)', summarize, SUSPENDS),
  fn('brin_desummarize_range(regclass, int8)', desummarize, SUSPENDS),
  fn('gin_clean_pending_list(regclass)', cleanPendingList, SUSPENDS),
  fn('pg_indexam_has_property(oid, text)', (oid: Oid, name: string, { catalog }: SessionEnvironment) =>
    has(
      indexMethodsOf(catalog).find((method) => method.oid === oid),
      METHOD_PROPERTIES,
      name,
    ),
  ),
  fn('pg_index_has_property(regclass, text)', indexProperty),
  fn('pg_index_column_has_property(regclass, int4, text)', columnProperty),
];
