/** Random transfers between accounts, beside readers, VACUUM and checkpoints, in a cache of two dozen pages. */
import { LockMode, type Snapshot, type Transaction } from '@quintet/concurrency';
import { Fork } from '@quintet/format';
import { type Oid, SerialQueue, SqlError, type Task, sleep } from '@quintet/runtime';
import { type Row, int4Type, int8Type, textType } from '@quintet/types';
import { expect, test } from 'vitest';
import { NO_CONFLICT } from './btree/unique-check.ts';
import { TestStorage, checkTree, drain, testNode } from './testing/index.ts';

const ACCOUNTS = 240;
const TABLE = 1 as Oid;

/** Accounts are `(id, note, balance, tag)`, with indexes on `id` and on `(tag, id)`. */
class Bank {
  readonly heap;
  readonly byId;
  readonly byTag;

  constructor(
    readonly test: TestStorage,
    temporary: boolean,
  ) {
    const { storage } = test;
    const [int, text] = [{ type: int4Type }, { type: textType }];
    const toast = { oid: 4 as Oid, node: testNode(4), indexNode: testNode(5) };
    const shape = { columns: [int, text, { type: int8Type }, text], indexedColumns: [0, 3], keyColumns: [0], toast };
    this.heap = storage.heap({ name: 'accounts', node: testNode(TABLE), temporary, ...shape });
    this.byId = storage.btree({ name: 'id', node: testNode(2), temporary, columns: [int], keyCount: 1, unique: true });
    this.byTag = storage.btree({
      name: 'tag',
      node: testNode(3),
      temporary,
      columns: [text, int],
      keyCount: 2,
      unique: false,
    });
  }

  pick(limit: number): number {
    return Math.floor(this.test.random() * limit);
  }

  /** Notes are of every size, and say whose they are. */
  note(id: number): string | null {
    const kind = this.pick(20);
    if (kind < 2) return kind ? null : `${id}:`.padEnd(9000, 'ab');
    return `${id}:${Array.from({ length: kind === 2 ? 500 : kind * 2 }, () => this.pick(2 ** 30).toString(36)).join('')}`;
  }

  tag(): string {
    return `${this.pick(50)}`.padEnd(150, '.');
  }

  *open(transaction: Transaction): Task<void> {
    for (const relation of [this.heap, this.byId, this.byTag]) yield* relation.create(transaction);
    const rows = Array.from({ length: ACCOUNTS }, (_, id) => [id, this.note(id), 0, this.tag()]);
    for (const [id, tid] of (yield* this.heap.insertMany(transaction, rows)).entries()) {
      yield* this.index(transaction, rows[id]!, tid);
    }
  }

  *index(transaction: Transaction, row: Row, tid: number): Task<void> {
    expect(yield* this.byId.insert(transaction, this.heap, [row[0]!], tid)).toBe(NO_CONFLICT);
    yield* this.byTag.insert(transaction, this.heap, [row[3]!, row[0]!], tid);
  }

  /** As READ COMMITTED does it. Sometimes the row is deleted and inserted again, which a rival may run into. */
  *credit(transaction: Transaction, id: number, amount: number): Task<void> {
    const { heap } = this;
    const snapshot = transaction.takeSnapshot();
    const scan = this.byId.scan(heap, snapshot);
    scan.restart([id]);
    const found = yield* drain(scan, heap.layout);
    expect(found).toHaveLength(1);
    let { row, tid } = found[0]!;
    for (const kind = this.pick(10); ;) {
      const assigned = [
        undefined,
        kind === 1 ? this.note(id) : undefined,
        (row[2] as number) + amount,
        kind === 2 ? this.tag() : undefined,
      ];
      const next = row.map((value, column) => (assigned[column] === undefined ? value : assigned[column]));
      const outcome = kind === 0 ? yield* heap.delete(snapshot, tid) : yield* heap.update(snapshot, tid, assigned);
      if (outcome.status === 'ok') {
        if (kind === 0) yield* this.index(transaction, next, yield* heap.insert(snapshot, next));
        else if (outcome.needsIndexEntries) yield* this.index(transaction, next, outcome.tid);
        return transaction.releaseSnapshot(snapshot);
      }
      const locked = yield* heap.lock(snapshot, tid, { mode: 'no key update', follow: true, wait: true });
      if (locked.status !== 'ok') return yield* this.credit(transaction, id, amount);
      row = yield* heap.fetch((tid = locked.tid));
    }
  }

  /** Adds what it did to `ledger` once it has committed. */
  *transfer(transaction: Transaction, ledger: number[]): Task<void> {
    yield* transaction.lock(TABLE, LockMode.rowExclusive);
    const range = this.pick(2) ? 6 : ACCOUNTS;
    const [from, to, amount] = [this.pick(range), this.pick(range), this.pick(100)];
    yield* this.credit(transaction, from, -amount);
    if (this.pick(5) === 0) {
      const savepoint = transaction.savepoint();
      yield* this.credit(transaction, this.pick(2) ? from : to, 1000);
      transaction.rollbackTo(savepoint);
    }
    yield* this.credit(transaction, to, amount);
    if (this.pick(8) === 0) throw new SqlError('transaction_rollback', 'changed its mind');
    transaction.onCommit(() => {
      ledger[from]! -= amount;
      ledger[to]! += amount;
    });
  }

  /** Checks that all ways to the rows agree, and returns the balances. */
  *audit(snapshot: Snapshot): Task<number[]> {
    const { heap, byId, byTag } = this;
    yield* snapshot.transaction.lock(TABLE, LockMode.accessShare);
    const rows = (yield* drain(heap.scan(snapshot), heap.layout)).map(({ row }) => row);
    rows.sort((a, b) => (a[0] as number) - (b[0] as number));
    expect(rows.every(([id, note], at) => id === at && (note === null || `${note}`.startsWith(`${at}:`)))).toBe(true);

    const [ordered, tagged] = [byId.scan(heap, snapshot), byTag.scanIndexOnly(heap, snapshot, true)];
    for (const scan of [ordered, tagged]) scan.restart([]);
    expect((yield* drain(ordered, heap.layout)).map(({ row }) => row).join()).toBe(rows.join());
    const tags = (yield* drain(tagged, byTag.layout)).map(({ row }) => row.join());
    expect(tags.sort().join()).toBe(
      rows
        .map(([id, , , tag]) => `${tag},${id}`)
        .sort()
        .join(),
    );
    return rows.map((row) => row[2] as number);
  }
}

test.each([
  { seed: 1, temporary: false, firstXid: 3 },
  { seed: 2, temporary: false, firstXid: 2 ** 32 - 150 },
  { seed: 3, temporary: false, firstXid: 32_700 },
  { seed: 4, temporary: true, firstXid: 3 },
])('concurrent transfers keep every snapshot and the log consistent: %o', async ({ seed, temporary, firstXid }) => {
  const test = await TestStorage.open({ seed, firstXid });
  const bank = new Bank(test, temporary);
  const { heap, byId, byTag } = bank;
  const ledger = new Array<number>(ACCOUNTS).fill(0);
  await test.transact((transaction) => bank.open(transaction));
  const opened = test.cluster.log.length;

  // A temporary table has one session, and is pruned with no regard for the snapshots of others.
  const session = new SerialQueue();
  const inTurn = (work: () => Promise<unknown>) => (temporary ? session.run(work) : work());
  let running = true;
  const repeatedly = async (work: () => Promise<unknown>) => {
    for (; running; await sleep(test.transactions.clock, 600 * test.random())) await inTurn(work);
  };
  const background = Promise.all([
    repeatedly(() => test.vacuum(heap, [byId, byTag], { freezeMinAge: bank.pick(20), memoryBytes: 256 })),
    repeatedly(() => test.vacuum(heap.toast!.heap, [heap.toast!.index], { truncate: undefined })),
    repeatedly(() => test.cluster.checkpoint()),
    repeatedly(() =>
      test.transact(function* (transaction) {
        const expected = [...ledger];
        expect(yield* bank.audit(transaction.takeSnapshot())).toEqual(expected);
      }),
    ),
  ]);
  const teller = async () => {
    const backend = test.connect();
    backend.deadlockTimeoutMs = 20;
    for (let round = 0; round < 150; round++) {
      await inTurn(() => backend.transact((transaction) => bank.transfer(transaction, ledger))).catch(
        (error: SqlError) => (error.code?.startsWith('40') ? undefined : Promise.reject(error)),
      );
    }
  };
  await Promise.all([
    background,
    Promise.all([teller(), teller(), teller(), teller()]).finally(() => (running = false)),
  ]);

  expect(await test.transact((transaction) => bank.audit(transaction.takeSnapshot()))).toEqual(ledger);
  if (temporary) return expect(test.cluster.log.flatMap(({ record }) => record.blocks)).toEqual([]);
  await test.checkReplay(heap, byId, byTag, heap.toast!.heap, heap.toast!.index);

  for (let crash = 0; crash < 3; crash++) {
    const survivor = new Bank(await test.restart(opened + bank.pick(test.cluster.log.length - opened)), false);
    checkTree(survivor.byTag, survivor.test.cluster.replayedFork(testNode(3), Fork.main));
    const balances = await survivor.test.transact((transaction) => survivor.audit(transaction.takeSnapshot()));
    expect(balances.reduce((sum, balance) => sum + balance)).toBe(0);
  }
});
