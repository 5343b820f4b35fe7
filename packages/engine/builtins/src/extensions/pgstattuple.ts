/** pgstattuple: how much of a table or an index is live, dead and free. */
import { type SpaceUsage, heapUsage, treeUsage } from '@quintet/access';
import { retrying } from '@quintet/concurrency';
import { BTREE_METAPAGE, BTREE_PAGE_CAPACITY, PAGE_SIZE, readMetapage } from '@quintet/format';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionFunction, ExtensionModule } from './interface/module.ts';
import { type OpenRelation, type RelationArgument, openBTree, openRelation } from './open-relation.ts';

const DEAD_COLUMNS = 'dead_tuple_count int8, dead_tuple_len int8, dead_tuple_percent float8';

function twoPlaces(value: number): number {
  return Number(value.toFixed(2));
}

/** From the count of live tuples on. */
function shares(usage: SpaceUsage, round: (percent: number) => number): Row {
  const withShare = (bytes: number): Row => [bytes, round((100 * bytes) / (usage.blocks * PAGE_SIZE || 1))];
  return [
    usage.liveTuples,
    ...withShare(usage.liveBytes),
    usage.deadTuples,
    ...withShare(usage.deadBytes),
    ...withShare(usage.freeBytes),
  ];
}

/** An index that is not valid may be half built. */
function* openValid(relation: RelationArgument, env: SessionEnvironment): Task<OpenRelation> {
  const opened = yield* openRelation(relation, env);
  const definition = env.catalog.objects.find(opened.oid);
  if (definition?.kind !== 'index' || !definition.state) return opened;
  throw new SqlError('object_not_in_prerequisite_state', `index "${opened.name}" is not valid`);
}

function* tuples(relation: RelationArgument, env: SessionEnvironment): Task<Row> {
  const { name, heap, index, tree } = yield* openValid(relation, env);
  if (index && !tree) throw unsupported('pgstattuple on an index that is not a B-tree');
  if (!heap) throw new SqlError('feature_not_supported', `cannot get tuple-level statistics for relation "${name}"`);
  const usage = yield* tree ? treeUsage(tree, env.transaction) : heapUsage(heap, env.transaction, false);
  return [usage.blocks * PAGE_SIZE, ...shares(usage, twoPlaces)];
}

function* approximateTuples(oid: Oid, env: SessionEnvironment): Task<Row> {
  const { name, heap, index } = yield* openRelation(oid, env);
  if (!heap || index) throw new SqlError('feature_not_supported', `relation "${name}" is of wrong relation kind`);
  const usage = yield* heapUsage(heap, env.transaction, true);
  const { blocks, scannedBlocks, liveTuples } = usage;
  // The pages that were skipped are taken to be as dense as the table was when it was last measured.
  const { pages = 0, tuples = 0 } = env.catalog.objects.statisticsOf(oid) ?? {};
  const density = pages > 0 && tuples >= 0 ? tuples / pages : liveTuples / (scannedBlocks || 1);
  usage.liveTuples += Math.round(density * (blocks - scannedBlocks));
  return [blocks * PAGE_SIZE, Math.floor((100 * scannedBlocks) / (blocks || 1)), ...shares(usage, Number)];
}

function* index(relation: RelationArgument, env: SessionEnvironment): Task<Row> {
  const tree = yield* openBTree((yield* openValid(relation, env)).oid, env);
  const { version, level, root } = yield* retrying(() => readMetapage(tree.file.main.page(BTREE_METAPAGE)));
  const usage = yield* treeUsage(tree, env.transaction);
  const { leafPages } = usage;
  return [
    ...[
      version,
      level,
      usage.blocks * PAGE_SIZE,
      root,
      usage.innerPages,
      leafPages,
      usage.emptyPages,
      usage.deletedPages,
    ],
    twoPlaces(100 - (usage.leafFreeBytes / (leafPages * BTREE_PAGE_CAPACITY)) * 100),
    twoPlaces((usage.fragments / leafPages) * 100),
  ];
}

function* pages(relation: RelationArgument, env: SessionEnvironment): Task<number> {
  const { name, file } = yield* openRelation(relation, env);
  if (!file) throw new SqlError('wrong_object_type', `cannot get page count of relation "${name}"`);
  return yield* retrying(() => file.main.size());
}

function byNameAndOid(
  name: string,
  oidName: string,
  returns: string,
  body: ExtensionFunction['body'],
): ExtensionFunction[] {
  return ['relname text', `${oidName} regclass`].map((parameter) => ({
    signature: `${name}(${parameter})`,
    returns,
    body,
  }));
}

export const PGSTATTUPLE: ExtensionModule = {
  name: 'pgstattuple',
  version: '1.5',
  comment: 'measure live, dead and free space',
  functions: [
    ...byNameAndOid(
      'pgstattuple',
      'reloid',
      `table_len int8, tuple_count int8, tuple_len int8, tuple_percent float8, ${DEAD_COLUMNS}, free_space int8,
      free_percent float8`,
      tuples,
    ),
    ...byNameAndOid(
      'pgstatindex',
      'relname',
      `version int4, tree_level int4, index_size int8, root_block_no int8, internal_pages int8, leaf_pages int8,
      empty_pages int8, deleted_pages int8, avg_leaf_density float8, leaf_fragmentation float8`,
      index,
    ),
    ...byNameAndOid('pg_relpages', 'relname', 'int8', pages),
    {
      signature: 'pgstattuple_approx(reloid regclass)',
      returns: `table_len int8, scanned_percent float8, approx_tuple_count int8, approx_tuple_len int8,
      approx_tuple_percent float8, ${DEAD_COLUMNS}, approx_free_space int8, approx_free_percent float8`,
      body: approximateTuples,
    },
  ],
};
