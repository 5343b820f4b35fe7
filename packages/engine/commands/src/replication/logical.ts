/** The commands by which a subscriber, or `pg_recvlogical`, gets decoded changes. */
import { createLogicalSlot, Decoder, pluginNamed, withLogicalSlot } from '@quintet/builtins';
import type { Instant, Transaction } from '@quintet/concurrency';
import { formatLsn } from '@quintet/format';
import { SqlError, type Task } from '@quintet/runtime';
import { booleanOption, checkOptions, choiceOption, type CommandOf } from './command-syntax.ts';
import { Conversation } from './conversation.ts';
import { type Sender, sendRows } from './sender.ts';

const IDLE_WAIT_MS = 1000;

function checkSnapshotUse({ session }: Sender, action: 'export' | 'use' | 'nothing'): void {
  const refuse = (rule: string): never => {
    throw new SqlError('active_sql_transaction', `CREATE_REPLICATION_SLOT ... (SNAPSHOT '${action}') must ${rule}`);
  };
  const { block, transaction } = session;
  if (action === 'export' && block.status !== 'idle') refuse('not be called inside a transaction');
  if (action !== 'use') return;
  if (block.status === 'idle') refuse('be called inside a transaction');
  if (transaction.isolation !== 'repeatable read') refuse('be called in REPEATABLE READ isolation mode transaction');
  if (transaction.hasSnapshot) refuse('be called before any query');
  if (transaction.inSubtransaction) refuse('not be called in a subtransaction');
}

/** The slot gives just the transactions that its snapshot does not see, so a copy and the stream fit together. */
export function* createSlotWithSnapshot(
  sender: Sender,
  { slot: name, temporary, options }: CommandOf<'CREATE_REPLICATION_SLOT'>,
  plugin: string,
): Task<void> {
  const { environment, transaction } = sender.session;
  checkOptions(options, ['snapshot', 'two_phase']);
  const action = choiceOption(options, 'snapshot', ['export', 'use', 'nothing']);
  checkSnapshotUse(sender, action);
  let snapshotName: string | null = null;
  const useSnapshot = (instant: Instant): void => {
    if (action === 'nothing') return;
    const user: Transaction =
      action === 'use' ? transaction : (sender.exporter = transaction.manager.begin(environment, 'repeatable read'));
    user.adoptSnapshot(instant, user);
    if (action === 'export') snapshotName = user.exportSnapshot();
  };
  const twoPhase = booleanOption(options, 'two_phase');
  const lsn = yield* createLogicalSlot(environment, { name, plugin, temporary, twoPhase, useSnapshot });
  const columns = ['slot_name', 'consistent_point', 'snapshot_name', 'output_plugin'];
  sendRows(sender, columns, [[name, formatLsn(lsn), snapshotName, plugin]]);
}

export function streamLogically(sender: Sender, { slot, lsn, options }: CommandOf<'START_REPLICATION'>): Task<void> {
  const { environment, client } = sender.session;
  const { cluster } = environment.catalog.store.storage.transactions;
  return withLogicalSlot(environment, slot!, function* (pluginName) {
    const plugin = pluginNamed(pluginName)(options, environment);
    // A subscriber takes the end that a message names for received, so that must not be the end of the log.
    const take = (at: number, _xid: unknown, output: string | Buffer): Task<void> =>
      conversation.send(at, typeof output === 'string' ? Buffer.from(output) : output, at);
    const decoder = new Decoder(environment, slot!, { plugin, take }, lsn);
    const conversation = new Conversation(sender, (report) => {
      if (report.kind === 'progress') decoder.confirm(Math.min(report.flushedLsn, cluster.wal.durableLsn));
    });
    try {
      for (let waitMs = 0; !conversation.isOver; waitMs = IDLE_WAIT_MS) {
        const records = yield* conversation.await(decoder.source.next(waitMs));
        if (!records) break;
        conversation.endLsn = cluster.wal.durableLsn;
        for (const record of records) yield* decoder.read(record);
        conversation.noteSent(Math.max(decoder.source.lsn, Math.min(decoder.startLsn, conversation.endLsn)));
        // Only so does the client learn of log that held nothing for it, and let the slot move past that.
        if (records.length > 0 || waitMs === 0) conversation.keepAlive(false);
      }
      yield* conversation.finish();
      client.complete('COPY 0');
    } finally {
      conversation.close();
      decoder.close();
    }
  });
}
