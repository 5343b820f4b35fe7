import { createTable, type Tour } from '../tour.ts';

export const HINT_BITS: Tour = {
  title: 'Hint bits',
  summary:
    'A commit does not go back to its rows. The next reader looks up how it ended, and leaves a note on the page.',
  pictures: [
    { kind: 'heap', table: 'notes', viewers: ['B'] },
    { kind: 'wal', title: 'The log', types: /./ },
  ],
  steps: [
    {
      title: 'A commit leaves no mark',
      run: [createTable('notes', 'body text'), { on: 'A', sql: `INSERT INTO notes VALUES ('one'), ('two');` }],
      text: 'The insert has committed, but neither tuple says so. Only the commit log knows. (The console works on a copy of the page, so its looking sets no hint.)',
    },
    {
      title: 'A reader writes',
      run: [{ on: 'B', sql: 'SELECT * FROM notes;' }],
      text: "B had to look `xmin` up in the commit log, and set `XMIN_COMMITTED` to spare the next reader that. The page's LSN has not moved and the log has no new record: a hint can always be worked out again.",
    },
    {
      title: 'An insert is rolled back',
      run: [
        { on: 'A', sql: 'BEGIN;' },
        { on: 'A', sql: `INSERT INTO notes VALUES ('never');` },
        { on: 'A', sql: 'ROLLBACK;' },
      ],
      text: 'Line 3 looks just as the first two did. From the tuple alone, nobody could tell a commit from an abort.',
    },
    {
      title: 'The next reader notes that too',
      run: [{ on: 'B', sql: 'SELECT * FROM notes;' }],
      text: 'Now line 3 has `XMIN_INVALID`, and scans pass over it at a glance.',
    },
    {
      title: 'The same for xmax',
      run: [
        { on: 'A', sql: `DELETE FROM notes WHERE body = 'one';` },
        { on: 'B', sql: 'SELECT * FROM notes;' },
      ],
      text: 'The delete put its id in `xmax` and cleared `XMAX_INVALID`. The read after it set `XMAX_COMMITTED`.',
    },
    {
      title: 'Freezing',
      run: [{ on: 'A', sql: 'VACUUM FREEZE notes;' }],
      text: 'Both xmin bits at once mean frozen: older than every snapshot, whatever `xmin` says. The commit log can then forget that transaction, so this is more than a hint, and it is logged as `FREEZE_PAGE`.',
    },
  ],
};
