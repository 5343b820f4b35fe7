/**
 * Turns the log, in which transactions are mingled, into whole transactions in the order of their commits.
 *
 * A slot has two places in the log. Its client has all that committed before the confirmed one. A transaction that
 * commits later may have begun earlier, so reading starts at the other, which is a list of running transactions:
 *
 *     ... list ... T1 writes ... list ... T2 writes, commits ... T1 commits
 *         ^ restart                                           ^ confirmed
 */
import type { RecordSource, ReplicationSlots } from '@quintet/concurrency';
import {
  decodeLogicalMessage,
  type DecodingNote,
  type LoggedRecord,
  noteIn,
  parseRunningTransactions,
  parseTransactionEnd,
  ResourceManagerId,
  rowChangesOf,
} from '@quintet/format';
import { type Lsn, type Task, type TemporaryFile, waitFor, type Xid } from '@quintet/runtime';
import { replicationOf } from '../replication/replication-of.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import type { Commit, Output, OutputPlugin } from './events.ts';
import { HeldTransaction } from './held-transaction.ts';
import { LoggedTable } from './logged-table.ts';

const MAX_MILESTONES = 1024;

export interface Consumer {
  readonly plugin: OutputPlugin;
  /** Gives a task if the consumer must be waited for. */
  take(lsn: number, xid: Xid, output: Output): Task<void> | undefined;
}

export class Decoder {
  readonly source: RecordSource;
  /** What committed before this is passed over. */
  readonly startLsn: number;
  readonly #slots: ReplicationSlots;
  /** By the ids of subtransactions too. The oldest comes first. */
  readonly #held = new Map<Xid, HeldTransaction>();
  /** By file, since the last list. A file that is not here is a catalog's, or is being filled by a rewrite. */
  #tables = new Map<number, LoggedTable | 'toast'>();
  #earlierTables = this.#tables;
  #listLsn: number;
  /** Once the client has confirmed `lsn`, the slot can restart at `restartLsn`. */
  readonly #milestones: { readonly lsn: number; readonly restartLsn: number }[] = [];

  /** The session must hold the slot. Without a consumer, it only finds out how far the slot can move. */
  constructor(
    private readonly env: SessionEnvironment,
    private readonly slot: string,
    private readonly consumer?: Consumer,
    wantedLsn = 0,
  ) {
    const replication = replicationOf(env);
    const { restartLsn, decoding } = replication.slots.get(slot);
    this.#slots = replication.slots;
    this.#listLsn = restartLsn;
    this.source = replication.readRecords(restartLsn as Lsn);
    this.startLsn = Math.max(wantedLsn, decoding!.confirmedLsn);
  }

  /** Reads the durable log up to `limitLsn`, or until it `hasEnough`. Gives the place that it has reached. */
  *readUpTo(limitLsn: number, hasEnough = (): boolean => false): Task<number> {
    const endLsn = Math.min(limitLsn, this.env.transaction.manager.cluster.wal.durableLsn);
    for (let records; this.source.lsn < endLsn;) {
      records = yield* waitFor(this.source.next(0), 'IO:WALRead');
      for (const record of records) {
        if (record.lsn >= endLsn) return endLsn;
        yield* this.read(record);
        if (hasEnough()) return record.endLsn;
      }
    }
    return endLsn;
  }

  *read(record: LoggedRecord): Task<void> {
    const { resourceManager, xid, lsn, endLsn, blocks } = record;
    if (this.env.slice.expired) yield* this.env.slice.pause();
    if (resourceManager === ResourceManagerId.logicalMessage) return yield* this.#readMessage(record);
    if (blocks[0]?.node.database === this.env.database) {
      const table = this.#tables.get(blocks[0].node.relation);
      for (const { kind, body } of rowChangesOf(record)) {
        const held = this.#heldFor(xid, lsn);
        if (!table || !this.consumer) continue;
        if (table !== 'toast') held.add(kind, xid, lsn, body, table);
        else if (kind === 'insert') held.add('chunk', xid, lsn, body);
      }
      return;
    }
    const end = parseTransactionEnd(record);
    if (end) {
      const xids = [end.xid, ...end.subtransactions];
      if (end.committed && lsn >= this.startLsn) yield* this.#send({ ...end, lsn, endLsn }, xids);
      for (const each of xids) this.#forget(each);
      return this.#noteMilestone(endLsn);
    }
    const list = parseRunningTransactions(record);
    if (!list) return;
    // Those that a crash has ended have no record that says so.
    const running = new Set(list.xids);
    for (const each of this.#held.keys()) if (!running.has(each)) this.#forget(each);
    [this.#listLsn, this.#earlierTables, this.#tables] = [lsn, this.#tables, new Map()];
    this.#noteMilestone(endLsn);
  }

  /** The client has all that committed before `lsn`, and will not ask for it again. */
  confirm(lsn: number): void {
    const slot = this.#slots.get(this.slot);
    if (slot.isLost) return;
    const confirmedLsn = Math.max(lsn, slot.decoding!.confirmedLsn);
    const passed = this.#milestones.splice(0, this.#milestones.findLastIndex((each) => each.lsn <= confirmedLsn) + 1);
    const restartLsn = passed.at(-1)?.restartLsn ?? slot.restartLsn;
    if (restartLsn === slot.restartLsn && confirmedLsn === slot.decoding!.confirmedLsn) return;
    this.#slots.update(this.slot, { restartLsn, decoding: { ...slot.decoding!, confirmedLsn } });
  }

  close(): void {
    for (const held of this.#held.values()) held.close();
  }

  *#readMessage({ main, xid, lsn, endLsn }: LoggedRecord): Task<void> {
    const { consumer } = this;
    const message = decodeLogicalMessage(main);
    const note = noteIn(message);
    if ((note ?? message).database !== this.env.database) return;
    if (note) return this.#readNote(note, xid, lsn);
    if (message.isTransactional) return this.#heldFor(xid, lsn).add('message', xid, endLsn, main);
    if (!consumer || lsn < this.startLsn) return;
    for (const output of consumer.plugin.change({ kind: 'message', message, lsn: endLsn }, xid))
      yield* consumer.take(endLsn, xid, output) ?? [];
  }

  #readNote({ kind, numbers, bytes }: DecodingNote, xid: Xid, lsn: number): void {
    const [first = 0, ...files] = numbers;
    switch (kind) {
      case 'table':
        return void this.#tables.set(first, bytes.length === 0 ? 'toast' : this.#tableIn(first, bytes.toString()));
      case 'parent': {
        const held = this.#heldFor(first as Xid, lsn);
        // DDL is not announced, so the subtransaction may have passed for a transaction of its own, with no changes.
        if (this.#held.get(xid) !== held) this.#forget(xid);
        held.xids.add(xid);
        return void this.#held.set(xid, held);
      }
      case 'old row':
        return this.#heldFor(xid, lsn).add(kind, xid, lsn, bytes);
      case 'truncate': {
        const tables = files.map((file) => this.#tables.get(file) as LoggedTable);
        return this.#heldFor(xid, lsn).add(kind, xid, lsn, undefined, { kind, tables, flags: first });
      }
    }
  }

  /** A description that is only repeated gives the same table, so that a plugin need not repeat it too. */
  #tableIn(file: number, text: string): LoggedTable {
    const known = this.#tables.get(file) ?? this.#earlierTables.get(file);
    return known instanceof LoggedTable && known.text === text ? known : new LoggedTable(text, this.env.catalog);
  }

  #heldFor(xid: Xid, lsn: number): HeldTransaction {
    let held = this.#held.get(xid);
    if (held) return held;
    this.#held.set(
      xid,
      (held = new HeldTransaction(lsn, this.#listLsn, { createTemporaryFile: () => this.#spillFile() })),
    );
    held.xids.add(xid);
    return held;
  }

  #spillFile(): TemporaryFile {
    const file = this.env.catalog.store.storage.files.createTemporaryFile();
    this.#slots.countersOf(this.slot).spilledTransactions++;
    const write: TemporaryFile['write'] = (source, position) => {
      const counters = this.#slots.countersOf(this.slot);
      counters.spills++;
      counters.spilledBytes += source.length;
      file.write(source, position);
    };
    return { read: (target, position) => file.read(target, position), write, close: () => file.close() };
  }

  #forget(xid: Xid): void {
    const held = this.#held.get(xid);
    this.#held.delete(xid);
    held?.xids.delete(xid);
    if (held?.xids.size === 0) held.close();
  }

  #noteMilestone(lsn: number): void {
    const milestones = this.#milestones;
    const restartLsn = this.#held.values().next().value?.restartLsn ?? this.#listLsn;
    if (restartLsn === milestones.at(-1)?.restartLsn) return;
    if (milestones.length === MAX_MILESTONES) milestones.pop();
    milestones.push({ lsn, restartLsn });
  }

  *#send(commit: Commit, xids: readonly Xid[]): Task<void> {
    const { consumer, env } = this;
    const seen = xids.find((each) => this.#held.has(each));
    if (!consumer || seen === undefined) return;
    const [held, { plugin }, { xid }] = [this.#held.get(seen)!, consumer, commit];
    const counters = this.#slots.countersOf(this.slot);
    counters.transactions++;
    counters.bytes += held.bytes;
    let hasBegun = !plugin.skipsEmpty;
    if (hasBegun) yield* consumer.take(held.firstLsn, xid, plugin.begin(commit)) ?? [];
    for (const [lsn, event] of held.events(new Set(xids))) {
      for (const output of plugin.change(event, xid)) {
        if (!hasBegun && !(event.kind === 'message' && plugin.overlooksMessages)) {
          hasBegun = true;
          yield* consumer.take(held.firstLsn, xid, plugin.begin(commit)) ?? [];
        }
        yield* consumer.take(lsn, xid, output) ?? [];
      }
      if (env.slice.expired) yield* env.slice.pause();
    }
    if (hasBegun) yield* consumer.take(commit.endLsn, xid, plugin.commit(commit)) ?? [];
  }
}
