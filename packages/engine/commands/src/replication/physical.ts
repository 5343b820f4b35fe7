/** The commands by which a standby, or `pg_receivewal`, gets the log as it lies on disk. */
import {
  formatHistory,
  formatLsn,
  historyFileName,
  type StandbyMessage,
  type Timeline,
  timelineAfter,
  timelineAt,
} from '@quintet/format';
import { SqlError, type Task, waitFor } from '@quintet/runtime';
import { int4Type, int8Type } from '@quintet/types';
import { booleanOption, checkOptions, type CommandOf } from './command-syntax.ts';
import { Conversation } from './conversation.ts';
import { type Sender, sendRows } from './sender.ts';

const IDLE_WAIT_MS = 1000;

export function* identifySystem(sender: Sender): Task<void> {
  const { replication, session } = sender;
  const { endLsn, history } = yield* waitFor(replication.readLog(0, 0, 0), 'IO:WALRead');
  const row = [
    String(replication.systemIdentifier),
    history.at(-1)!.id,
    formatLsn(endLsn),
    session.catalog.databaseName || null,
  ];
  sendRows(sender, ['systemid', ['timeline', int4Type], 'xlogpos', 'dbname'], [row]);
}

export function* sendHistory(sender: Sender, timeline: number): Task<void> {
  const { history } = yield* waitFor(sender.replication.readLog(0, 0, 0), 'IO:WALRead');
  const place = history.findIndex(({ id }) => id === timeline);
  const name = historyFileName(timeline);
  if (place < 0 || timeline === 1)
    throw new SqlError('undefined_file', `could not open file "pg_wal/${name}": No such file or directory`);
  sendRows(sender, ['filename', 'content'], [[name, formatHistory(history.slice(0, place + 1))]]);
}

export function readSlot(sender: Sender, name: string): void {
  const { slots, history } = sender.replication;
  const slot = slots.find(name);
  if (slot?.decoding)
    throw new SqlError('feature_not_supported', 'cannot use READ_REPLICATION_SLOT with a logical replication slot');
  const place = slot?.restartLsn ? [formatLsn(slot.restartLsn), timelineAt(history, slot.restartLsn)] : [null, null];
  sendRows(sender, ['slot_type', 'restart_lsn', ['restart_tli', int8Type]], [[slot ? 'physical' : null, ...place]]);
}

export function* createPhysicalSlot(
  sender: Sender,
  { slot: name, temporary, options }: CommandOf<'CREATE_REPLICATION_SLOT'>,
): Task<void> {
  const { replication, holder } = sender;
  checkOptions(options, ['reserve_wal']);
  const restartLsn = booleanOption(options, 'reserve_wal') ? replication.oldestSafeLsn : 0;
  yield* replication.slots.create({ name, temporary, restartLsn, horizon: 0 }, holder);
  sendRows(sender, ['slot_name', 'consistent_point', 'snapshot_name', 'output_plugin'], [[name, '0/0', null, null]]);
}

/** A standby's word is kept in its slot, or else holds only while it is connected. */
function noteReport(
  { replication: { slots }, standby }: Sender,
  slot: string | undefined,
  message: StandbyMessage,
): void {
  if (message.kind === 'horizon') {
    if (slot === undefined) standby.horizon = message.horizon;
    else slots.update(slot, { horizon: message.horizon });
  } else if (slot !== undefined && message.flushedLsn > 0 && message.flushedLsn !== slots.get(slot).restartLsn) {
    slots.update(slot, { restartLsn: message.flushedLsn, isLost: false });
  }
}

/** Streams until the client has had enough, or the timeline ends. In that case it gives the next. */
function* stream(
  sender: Sender,
  startLsn: number,
  timeline: number,
  slot: string | undefined,
): Task<Timeline | undefined> {
  const conversation = new Conversation(sender, (message) => noteReport(sender, slot, message));
  let next: Timeline | undefined;
  try {
    // The first round waits for nothing, so that a client that is up to date counts as such at once.
    for (let lsn = startLsn, waitMs = 0; lsn < (next?.beginLsn ?? Infinity); waitMs = IDLE_WAIT_MS) {
      const piece = yield* conversation.await(sender.replication.readLog(lsn, next?.beginLsn ?? Infinity, waitMs));
      if (!piece) break;
      next = timelineAfter(piece.history, timeline);
      const bytes = piece.bytes.subarray(0, Math.max(0, (next?.beginLsn ?? Infinity) - lsn));
      conversation.endLsn = next?.beginLsn ?? piece.endLsn;
      if (bytes.length > 0) yield* conversation.send(lsn, bytes);
      conversation.noteSent((lsn += bytes.length));
    }
    yield* conversation.finish();
    return next;
  } finally {
    conversation.close();
  }
}

export function* streamPhysically(
  sender: Sender,
  { slot, lsn, ...command }: CommandOf<'START_REPLICATION'>,
): Task<void> {
  const { replication, holder, session } = sender;
  const { slots } = replication;
  const acquired = slot === undefined ? undefined : slots.acquire(slot, holder);
  try {
    if (acquired?.decoding) {
      throw new SqlError(
        'object_not_in_prerequisite_state',
        'cannot use a logical replication slot for physical replication',
      );
    }
    const { endLsn, history } = yield* waitFor(replication.readLog(0, 0, 0), 'IO:WALRead');
    const { timeline = history.at(-1)!.id } = command;
    let next = timelineAfter(history, timeline);
    if (!history.some(({ id }) => id === timeline) || lsn > (next?.beginLsn ?? Infinity)) {
      const message = `requested starting point ${formatLsn(lsn)} on timeline ${timeline} is not in this server's history`;
      throw new SqlError('object_not_in_prerequisite_state', message);
    }
    if (lsn > endLsn) {
      const message = `requested starting point ${formatLsn(lsn)} is ahead of the WAL flush position of this server ${formatLsn(endLsn)}`;
      throw new SqlError('object_not_in_prerequisite_state', message);
    }
    if (lsn !== next?.beginLsn) next = yield* stream(sender, lsn, timeline, slot);
    if (next) sendRows(sender, [['next_tli', int8Type], 'next_tli_startpos'], [[next.id, formatLsn(next.beginLsn)]]);
    session.client.complete('START_STREAMING');
  } finally {
    if (slot !== undefined) slots.release(slot);
  }
}
