/** pg_visibility: what the visibility map promises of a table's pages, and whether it is so. */
import { type Heap, type PageVisibility, brokenPromises, pageVisibility } from '@quintet/access';
import { LockMode } from '@quintet/concurrency';
import { Visibility } from '@quintet/format';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { type Int8, NO_TYPMOD, type RecordValue, type Value, builtinTypeOid } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import { type ExtensionFunction, defineExtension } from './extension.ts';

type Columns = ExtensionFunction['columns'];

const MAP_COLUMNS = { all_visible: 'bool', all_frozen: 'bool' };
const SUMMARY_COLUMNS = { all_visible: 'int8', all_frozen: 'int8' };
const LAST_BLOCK = 0xfffffffe;

function* openHeap(oid: Oid, { catalog, transaction }: SessionEnvironment): Task<Heap> {
  yield* transaction.lock(oid, LockMode.accessShare);
  const relation = catalog.objects.find(oid);
  if (relation?.kind === 'table') return catalog.heap(oid);
  throw new SqlError('wrong_object_type', `relation "${relation?.name ?? oid}" is of wrong relation kind`);
}

function record(columns: Columns, values: readonly Value[], env: SessionEnvironment): RecordValue {
  const fields = Object.entries(columns).map(([name, type]) => ({
    name,
    type: env.type(builtinTypeOid(type)),
    typmod: NO_TYPMOD,
    collation: INVALID_OID,
  }));
  return { fields, values: values.slice(0, fields.length) };
}

function flagsOf({ bits, flagged }: PageVisibility): boolean[] {
  return [(bits & Visibility.allVisible) !== 0, (bits & Visibility.allFrozen) !== 0, flagged];
}

/** Two functions: for one block, and for all. */
function perBlock(name: string, columns: Columns): ExtensionFunction[] {
  const readsHeap = 'pd_all_visible' in columns;
  const numbered = { blkno: 'int8', ...columns };
  function* one(oid: Oid, block: Int8, env: SessionEnvironment): Task<RecordValue> {
    const heap = yield* openHeap(oid, env);
    if (block < 0 || block > LAST_BLOCK) throw new SqlError('invalid_parameter_value', 'invalid block number');
    return record(columns, flagsOf(yield* pageVisibility(heap, Number(block), readsHeap)), env);
  }
  function* all(oid: Oid, env: SessionEnvironment): Task<RecordValue[]> {
    const heap = yield* openHeap(oid, env);
    const rows = [];
    for (let block = 0, blocks = yield* heap.blocks(); block < blocks; block++) {
      rows.push(record(numbered, [block, ...flagsOf(yield* pageVisibility(heap, block, readsHeap))], env));
    }
    return rows;
  }
  return [
    { name, arguments: ['regclass', 'int8'], columns, body: one },
    { name, arguments: ['regclass'], columns: numbered, returnsSet: true, body: all },
  ];
}

function* summary(oid: Oid, env: SessionEnvironment): Task<RecordValue> {
  const heap = yield* openHeap(oid, env);
  let [visible, frozen] = [0, 0];
  for (let block = 0, blocks = yield* heap.blocks(); block < blocks; block++) {
    const { bits } = yield* pageVisibility(heap, block, false);
    if (bits & Visibility.allVisible) visible++;
    if (bits & Visibility.allFrozen) frozen++;
  }
  return record(SUMMARY_COLUMNS, [visible, frozen], env);
}

function check(name: string, bit: number): ExtensionFunction {
  function* body(oid: Oid, env: SessionEnvironment): Task<Value[]> {
    return yield* brokenPromises(yield* openHeap(oid, env), env.transaction, bit);
  }
  return { name, arguments: ['regclass'], columns: { t_ctid: 'tid' }, returnsSet: true, body };
}

export const PG_VISIBILITY = defineExtension(
  { name: 'pg_visibility', version: '1.2', comment: 'look into the visibility map' },
  14100,
  [
    ...perBlock('pg_visibility_map', MAP_COLUMNS),
    ...perBlock('pg_visibility', { ...MAP_COLUMNS, pd_all_visible: 'bool' }),
    { name: 'pg_visibility_map_summary', arguments: ['regclass'], columns: SUMMARY_COLUMNS, body: summary },
    check('pg_check_visible', Visibility.allVisible),
    check('pg_check_frozen', Visibility.allFrozen),
  ],
);
