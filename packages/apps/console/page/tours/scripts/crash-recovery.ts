import { createTable, type Tour } from '../tour.ts';

export const CRASH_RECOVERY: Tour = {
  title: 'Checkpoint and crash recovery',
  summary:
    'A commit reaches only the log. Kill all five services, and watch the page come back from it. Every client of this server is cut off.',
  pictures: [
    { kind: 'cluster' },
    { kind: 'wal', title: 'The log', types: /./ },
    { kind: 'heap', table: 'orders', viewers: [] },
  ],
  steps: [
    {
      title: 'A commit',
      run: [createTable('orders', 'item text'), { on: 'A', sql: `INSERT INTO orders VALUES ('before');` }],
      text: 'The commit waited for the log to be durable, and for nothing else. The changed page is dirty in the buffer pool, and the checkpointed position lags behind.',
    },
    {
      title: 'A checkpoint',
      run: [{ on: 'A', sql: 'CHECKPOINT;' }],
      text: 'Every dirty page has been written and synced. The checkpointed position, the redo point, has caught up: recovery will need nothing from before it.',
    },
    {
      title: 'One commits, one does not',
      run: [
        { on: 'B', sql: 'BEGIN;' },
        { on: 'B', sql: `INSERT INTO orders VALUES ('unfinished');` },
        { on: 'A', sql: `INSERT INTO orders VALUES ('after');` },
      ],
      text: "The page's first change after the checkpoint carries a full image, in case a crash tears the page on disk. Both inserts are in the durable log, but only A's has a `COMMIT`.",
    },
    {
      title: 'The crash',
      fault: 'kill all',
      run: [],
      text: 'All five were killed without warning, and all that they held in memory is gone, the dirty page too. They stay down until the next step, or for a minute. The console lives on, since it is none of the five.',
    },
    {
      title: 'Recovery',
      fault: 'restart all',
      run: [{ on: 'A', sql: 'SELECT * FROM orders;' }],
      text: "Wal found the end of the log, and buffer-pool and txn replayed it from the redo point. Redo brought back both tuples, and nothing was undone: B's transaction has no commit record, so it counts as aborted.",
    },
  ],
};
