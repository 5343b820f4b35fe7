import { retrying, Snapshot } from '@quintet/concurrency';
import { HeapTuple, Infomask, PAGE_SIZE, pageOver } from '@quintet/format';
import { expect, test } from 'vitest';
import { isVisibleTo } from '../heap/visibility.ts';
import { TestStorage } from '../testing/index.ts';
import { takesEffect, visibilityRules } from './visibility-rules.ts';

const HINTS = [
  Infomask.xminCommitted,
  Infomask.xminInvalid,
  Infomask.xmaxCommitted,
  Infomask.xmaxInvalid,
  Infomask.xmaxLockOnly,
];

test('the rules that are named give the answer that a scan gets, for every header, and change nothing', async () => {
  const storage = await TestStorage.open();
  const begin = async () => {
    const backend = storage.connect();
    const transaction = backend.begin();
    const xid = await backend.run(transaction.assignXid());
    return { xid, transaction, commit: () => backend.run(transaction.commit()) };
  };
  const [running, committedLate, own, aborted, committed] = [
    await begin(),
    await begin(),
    await begin(),
    await begin(),
    await begin(),
  ];
  aborted.transaction.abort();
  await committed.commit();
  const snapshot = new Snapshot(own.transaction, 1, own.transaction.takeSnapshot().instant);
  const future = await begin();
  await committedLate.commit();
  await future.commit();

  const xids = [running, committedLate, own, aborted, committed, future].map(({ xid }) => xid);
  // With the commit log's page at hand, nothing below stalls.
  await storage.connect().run(retrying(() => storage.transactions.didCommit(aborted.xid)));
  const masks = HINTS.reduce((all, bit) => all.flatMap((mask) => [mask, mask | bit]), [0]);
  const page = pageOver(Buffer.alloc(PAGE_SIZE));
  const named = new Set<string>();
  const disagreements: unknown[] = [];
  for (const [xmin, xmax] of xids.flatMap((xmin) => [0, ...xids].map((xmax) => [xmin, xmax]))) {
    for (const [mask, commandId] of masks.flatMap((mask) => [0, 1].map((commandId) => [mask, commandId]))) {
      const infomask = xmax === 0 ? mask | Infomask.xmaxInvalid : mask;
      page.bytes.writeUInt32LE(xmin, HeapTuple.xmin);
      page.bytes.writeUInt32LE(xmax, HeapTuple.xmax);
      page.bytes.writeUInt32LE(commandId, HeapTuple.commandId);
      page.bytes.writeUInt16LE(infomask, HeapTuple.infomask);
      const { inserter, deleter } = visibilityRules(snapshot, page, 0);
      named.add(`xmin ${inserter}`).add(`xmax ${deleter}`);
      const isUnchanged = page.bytes.readUInt16LE(HeapTuple.infomask) === infomask;
      if (!isUnchanged || isVisibleTo(snapshot, page, 0) !== (takesEffect(inserter) && !takesEffect(deleter)))
        disagreements.push({ xmin, xmax, infomask, commandId, inserter, deleter });
    }
  }
  expect(disagreements).toEqual([]);
  // Seven rules for xmin, and eight for xmax, which may also go unasked.
  expect(named.size).toBe(16);
});
