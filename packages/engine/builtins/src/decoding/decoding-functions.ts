/** Logical decoding from SQL. */
import { SpillFile, xidForDecoding } from '@quintet/access';
import { isPublishable, publishingsOf, type Publishing, type SessionCatalog } from '@quintet/catalog';
import { retrying } from '@quintet/concurrency';
import { logicalMessageRecord } from '@quintet/format';
import { INVALID_OID, INVALID_XID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { type ArrayValue, byteaType, type Field, type RecordValue, type Row, textType, vectorOf } from '@quintet/types';
import { type Body, type Family, fn, perCall } from '../registry/declare.ts';
import { holderOf, requireWriter } from '../replication/replication-of.ts';
import { returningRecord } from '../replication/slot-functions.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { Decoder } from './decoder.ts';
import { createLogicalSlot, pluginNamed, slotsForDecoding, withLogicalSlot } from './logical-slots.ts';
import type { PluginOptions } from './plugin-options.ts';

const SUSPENDS = { suspends: true };

function* create(
  name: string,
  plugin: string,
  temporary: boolean,
  twoPhase: boolean,
  env: SessionEnvironment,
): Task<Row> {
  return [name, yield* createLogicalSlot(env, { name, plugin, temporary, twoPhase })];
}

function* copy(source: string, name: string, ...rest: [...(boolean | string)[], SessionEnvironment]): Task<Row> {
  const env = rest.pop() as SessionEnvironment;
  const slots = slotsForDecoding(env);
  const slot = slots.get(source);
  if (!slot.decoding) {
    const message = `cannot copy physical replication slot "${source}" as a logical replication slot`;
    throw new SqlError('feature_not_supported', message);
  }
  const isUnfinished = slot.temporary && slots.holderOf(source)?.pid !== env.pid;
  if (slot.isLost || isUnfinished)
    throw new SqlError('object_not_in_prerequisite_state', `replication slot "${source}" cannot be copied`);
  const [temporary = slot.temporary, plugin = slot.decoding.plugin] = rest as unknown as [boolean?, string?];
  pluginNamed(plugin);
  yield* slots.create({ ...slot, name, temporary, decoding: { ...slot.decoding, plugin } }, holderOf(env));
  return [name, slot.decoding.confirmedLsn];
}

function optionsIn({ elements, lengths }: ArrayValue): PluginOptions {
  if (lengths.length > 1) throw new SqlError('feature_not_supported', 'array must be one-dimensional');
  if (elements.includes(null)) throw new SqlError('feature_not_supported', 'array must not contain nulls');
  if (elements.length % 2 !== 0) throw new SqlError('feature_not_supported', 'array must have even number of elements');
  const texts = elements as readonly string[];
  return new Map(texts.flatMap((name, index) => (index % 2 === 0 ? [[name, texts[index + 1]]] : [])));
}

function* recordsIn(rows: SpillFile, fields: readonly Field[]): Generator<RecordValue> {
  try {
    for (let reader = rows.reader(), values; (values = reader.next());) yield { fields, values };
  } finally {
    rows.close();
  }
}

/** The slot moves before the first row is given, so the rows wait in a temporary file. */
function changes(verb: 'get' | 'peek', isBinary: boolean): Body {
  return perCall(
    ({ resultFields }) =>
      function* (
        name: string | null,
        limitLsn: number | null,
        limit: number | null,
        options: ArrayValue | null,
        env: SessionEnvironment,
      ): Task<Iterable<RecordValue>> {
        const slots = slotsForDecoding(env);
        if (name === null || options === null)
          throw new SqlError('null_value_not_allowed', `${options ? 'slot name' : 'options array'} must not be null`);
        const fields = resultFields!;
        const rows = new SpillFile(env.catalog.store.storage.files, [
          fields[0]!.type,
          fields[1]!.type,
          isBinary ? byteaType : textType,
        ]);
        env.transaction.onEnd(() => rows.close());
        yield* withLogicalSlot(env, name, function* (pluginName) {
          const plugin = pluginNamed(pluginName)(optionsIn(options), env);
          if (plugin.isBinary && !isBinary) {
            const message = `logical decoding output plugin "${pluginName}" produces binary output, but the function expects textual data`;
            throw new SqlError('feature_not_supported', message);
          }
          const decoder = new Decoder(env, name, {
            plugin,
            take: (lsn, xid, output) =>
              void rows.append([lsn, xid, isBinary ? Buffer.from(output) : output.toString()]),
          });
          try {
            const lsn = yield* decoder.readUpTo(
              Number(limitLsn) || Infinity,
              () => rows.rowCount >= (limit || Infinity),
            );
            if (verb === 'peek') return;
            decoder.confirm(lsn);
            yield* slots.save();
          } finally {
            decoder.close();
          }
        });
        return recordsIn(rows, fields);
      },
  ) as Body;
}

function* emit(
  isTransactional: boolean,
  prefix: string,
  content: string | Buffer,
  env: SessionEnvironment,
): Task<number> {
  requireWriter(env);
  const { transaction, database } = env;
  const { wal } = transaction.manager.cluster;
  const xid = isTransactional ? yield* retrying(() => xidForDecoding(transaction)) : INVALID_XID;
  const lsn = wal.insert(
    logicalMessageRecord(xid, { database, isTransactional, prefix, content: Buffer.from(content) }),
  );
  transaction.dependOn(lsn);
  return lsn;
}

/** The tables under whose names a publication sends changes. */
export function publishedTables({ objects }: SessionCatalog, name: string): Publishing[] {
  const publication = objects.named('publication', INVALID_OID, name);
  if (!publication) throw new SqlError('undefined_object', `publication "${name}" does not exist`);
  return objects
    .all('table')
    .flatMap((table) =>
      publishingsOf(objects, table).filter(
        (each) =>
          each.publication === publication &&
          each.as === table.oid &&
          (each.publication.viaRoot || !table.partitionKey),
      ),
    );
}

export const DECODING_FUNCTIONS: Family = [
  fn('pg_create_logical_replication_slot(name, name, bool, bool)', returningRecord(create), SUSPENDS),
  fn(
    ['', ', bool', ', bool, name'].map((more) => `pg_copy_logical_replication_slot(name, name${more})`),
    returningRecord(copy),
    SUSPENDS,
  ),
  (['get', 'peek'] as const).map((verb) => [
    fn(`pg_logical_slot_${verb}_changes(name, pg_lsn, int4, text[])`, changes(verb, false), SUSPENDS),
    fn(`pg_logical_slot_${verb}_binary_changes(name, pg_lsn, int4, text[])`, changes(verb, true), SUSPENDS),
  ]),
  fn(['pg_logical_emit_message(bool, text, text)', 'pg_logical_emit_message(bool, text, bytea)'], emit, SUSPENDS),
  fn(
    'pg_get_publication_tables(text)',
    perCall(
      ({ resultFields }) =>
        (name: string, { catalog }: SessionEnvironment): RecordValue[] =>
          publishedTables(catalog, name).map(({ as, attnums, filter }) => ({
            fields: resultFields!,
            values: [as, attnums ? vectorOf(attnums) : null, filter?.tree ?? null],
          })),
    ),
  ),
  fn('pg_relation_is_publishable(regclass)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const relation = catalog.objects.find(oid);
    return relation ? isPublishable(relation) : null;
  }),
];
