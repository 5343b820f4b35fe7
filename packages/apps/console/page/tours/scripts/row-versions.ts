import { createTable, type Tour } from '../tour.ts';

export const ROW_VERSIONS: Tour = {
  title: 'Row versions',
  summary: 'An update writes a new version and keeps the old. Two connections look at one page and see different rows.',
  pictures: [{ kind: 'heap', table: 'accounts', viewers: ['A', 'B'] }],
  steps: [
    {
      title: 'Two rows',
      run: [
        createTable('accounts', 'owner text, balance int'),
        { on: 'A', sql: `INSERT INTO accounts\nVALUES ('Alice', 100), ('Bob', 50);` },
      ],
      text: 'Each row is a tuple at the end of the page, found through a line pointer at its start. `xmin` is the transaction that inserted it. `xmax` is zero, for nobody has deleted it.',
    },
    {
      title: 'B takes a snapshot',
      run: [
        { on: 'B', sql: 'BEGIN ISOLATION LEVEL REPEATABLE READ;' },
        { on: 'B', sql: 'SELECT * FROM accounts;' },
      ],
      text: 'A snapshot, written `xmin:xmax:running`, says which transactions had ended when it was taken: all below its xmax but those on its list. At this level B keeps its first one to the end.',
    },
    {
      title: 'A updates a row',
      run: [
        { on: 'A', sql: 'BEGIN;' },
        { on: 'A', sql: `UPDATE accounts SET balance = 70\nWHERE owner = 'Alice';` },
      ],
      text: "Nothing was overwritten. Line 3 is a new version, and line 1 has A's id in `xmax` and a `ctid` that leads to it. A sees its own change. B still sees line 1, and neither has waited.",
    },
    {
      title: 'A commits',
      run: [
        { on: 'A', sql: 'COMMIT;' },
        { on: 'B', sql: 'SELECT * FROM accounts;' },
      ],
      text: 'B still reads 100. A has committed, but it had not when B took its snapshot, and that is all that counts.',
    },
    {
      title: 'A deletes, and thinks again',
      run: [
        { on: 'A', sql: 'BEGIN;' },
        { on: 'A', sql: `DELETE FROM accounts WHERE owner = 'Bob';` },
        { on: 'A', sql: 'ROLLBACK;' },
      ],
      text: 'A rollback undoes nothing on the page. Line 2 keeps its `xmax`, which now names a transaction that aborted, and so counts for nothing.',
    },
    {
      title: 'B catches up',
      run: [
        { on: 'B', sql: 'COMMIT;' },
        { on: 'B', sql: 'SELECT * FROM accounts;' },
      ],
      text: 'With a new snapshot B reads 70. Line 1 is now hidden from both, and only takes up room until it is pruned or vacuumed.',
    },
  ],
};
