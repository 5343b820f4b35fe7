import { createTable, type Statement, type Tour } from '../tour.ts';

function pay(on: Statement['on'], owner: string, change: string): Statement {
  return { on, sql: `UPDATE accounts SET balance = balance ${change}\nWHERE owner = '${owner}';` };
}

export const DEADLOCK: Tour = {
  title: 'A deadlock',
  summary: 'Two transfers lock the same rows in opposite orders. The waits form a cycle, and one has to give way.',
  pictures: [{ kind: 'waits' }, { kind: 'heap', table: 'accounts', viewers: ['A', 'B'] }],
  steps: [
    {
      title: 'Two accounts',
      run: [
        createTable('accounts', 'owner text, balance int'),
        { on: 'A', sql: `INSERT INTO accounts\nVALUES ('Alice', 100), ('Bob', 100);` },
        { on: 'A', sql: `SET deadlock_timeout = '1h';` },
        { on: 'B', sql: `SET deadlock_timeout = '4s';` },
      ],
      text: 'A session looks for a deadlock once it has waited for `deadlock_timeout`, which is usually a second. These settings give us time to watch, and make B the one that finds it.',
    },
    {
      title: 'Each locks a row',
      run: [{ on: 'A', sql: 'BEGIN;' }, pay('A', 'Alice', '- 10'), { on: 'B', sql: 'BEGIN;' }, pay('B', 'Bob', '- 20')],
      text: 'A row lock is not in any lock table. It is the `xmax` in the tuple, for as long as that transaction runs.',
    },
    {
      title: "A wants B's row",
      run: [{ ...pay('A', 'Bob', '+ 10'), waits: true }],
      text: "A found B's id in the `xmax` of line 2. Every transaction holds a lock on its own id, so A waits for B to end by asking for that lock.",
    },
    {
      title: "B wants A's row",
      run: [{ ...pay('B', 'Alice', '+ 20'), fails: '40P01' }],
      text: "For four seconds each waited for the other. Then B followed the waits, came back to itself, and aborted. That freed its locks, and A's update went through.",
    },
    {
      title: 'A finishes',
      run: [
        { on: 'B', sql: 'ROLLBACK;' },
        { on: 'A', sql: 'COMMIT;' },
        { on: 'B', sql: 'SELECT * FROM accounts;' },
      ],
      text: "A's transfer is whole, and nothing of B's counts. Had both locked Alice first, one would simply have waited for the other.",
    },
  ],
};
