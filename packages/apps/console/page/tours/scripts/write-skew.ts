import { createTable, type Statement, type Tour } from '../tour.ts';

const COUNT = 'SELECT count(*) FROM doctors WHERE on_call;';

function bothLook(level: string): Statement[] {
  return (['A', 'B'] as const).map((on) => ({ on, sql: `BEGIN ISOLATION LEVEL ${level};\n${COUNT}` }));
}

const BOTH_LEAVE: Statement[] = [
  { on: 'A', sql: `UPDATE doctors SET on_call = false\nWHERE name = 'Alice';` },
  { on: 'B', sql: `UPDATE doctors SET on_call = false\nWHERE name = 'Bob';` },
];

export const WRITE_SKEW: Tour = {
  title: 'Write skew',
  summary:
    'Two transactions each keep a rule, and together break it. Repeatable read allows that, and serializable does not.',
  pictures: [{ kind: 'waits' }, { kind: 'heap', table: 'doctors', viewers: ['A', 'B'] }],
  steps: [
    {
      title: 'Somebody must be on call',
      run: [
        createTable('doctors', 'name text, on_call bool'),
        { on: 'A', sql: `INSERT INTO doctors\nVALUES ('Alice', true), ('Bob', true);` },
      ],
      text: 'A doctor may leave only if another stays. The application checks that with a query.',
    },
    {
      title: 'Both check',
      run: bothLook('REPEATABLE READ'),
      text: 'Each counts two doctors, and concludes that one may go.',
    },
    {
      title: 'Both leave',
      run: BOTH_LEAVE,
      text: 'They change different rows, so nobody waits. Each sees its own doctor gone and the other still there.',
    },
    {
      title: 'Both commit',
      run: [
        { on: 'A', sql: 'COMMIT;' },
        { on: 'B', sql: 'COMMIT;' },
        { on: 'A', sql: COUNT },
      ],
      text: 'Nobody is on call. Had the two run one after the other, in either order, the second would have counted one and stayed.',
    },
    {
      title: 'Again, serializable',
      run: [
        { on: 'A', sql: `TRUNCATE doctors;\nINSERT INTO doctors\nVALUES ('Alice', true), ('Bob', true);` },
        ...bothLook('SERIALIZABLE'),
      ],
      text: 'This time each read leaves an SIRead lock on the table. It blocks nobody, and only records who has read what.',
    },
    {
      title: 'Both leave, again',
      run: BOTH_LEAVE,
      text: 'Each has now changed something that the other read without seeing the change. So A must come before B, and B before A.',
    },
    {
      title: 'Only one commits',
      run: [
        { on: 'A', sql: 'COMMIT;' },
        { on: 'B', sql: 'COMMIT;', fails: '40001' },
        { on: 'A', sql: COUNT },
      ],
      text: 'The first to commit wins, and the other fails with 40001. When B tries again it will count one doctor, and Bob will stay.',
    },
  ],
};
