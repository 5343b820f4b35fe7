// An extension with one of each thing that an extension can add. docs/extensions.md walks through it.
//
//     quintet start -c shared_preload_libraries=./examples/extension.mjs
//     psql -c 'CREATE EXTENSION sampler'
import { setTimeout as sleep } from 'node:timers/promises';

function failure(code, message) {
  return Object.assign(new Error(message), { code });
}

/** `1.10.0` comes after `1.9.3`, which it would not as text. */
const version = {
  name: 'version',
  parse(text) {
    if (/^\d{1,9}(\.\d{1,9}){2}$/.test(text)) return text.split('.').map(Number);
    throw failure('22P02', `invalid input syntax for type version: "${text}"`);
  },
  format: (parts) => parts.join('.'),
  compare: (a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2],
  key: (parts) => parts.join('.'),
};

const sortedLetters = (text) => [...text.toLowerCase()].sort().join('');

/** The rows of the tables that use the method `memory`, by database and table. */
const kept = new Map();

function rowsOf(table, { database }) {
  const key = `${database} ${table.oid}`;
  return kept.get(key) ?? kept.set(key, new Set()).get(key);
}

function add(table, row, context) {
  rowsOf(table, context).add(row);
  context.transaction.onAbort(() => rowsOf(table, context).delete(row));
}

function remove(table, old, context) {
  const rows = rowsOf(table, context);
  const text = (row) => JSON.stringify(row.map((value, at) => value !== null && table.columns[at].format(value)));
  const row = [...rows].find((each) => text(each) === text(old));
  rows.delete(row);
  context.transaction.onAbort(() => rows.add(row));
}

let plans = 0;

export default {
  name: 'sampler',
  version: '1.0',
  comment: 'one of each thing that an extension can add',

  types: [version],

  functions: [
    { signature: 'major(version)', returns: 'int4', volatility: 'immutable', body: ([major]) => major },
    {
      signature: 'is_anagram(text, text)',
      returns: 'bool',
      volatility: 'immutable',
      operator: '<~>',
      body: (a, b) => sortedLetters(a) === sortedLetters(b),
    },
    {
      signature: 'words(sentence text)',
      returns: 'setof place int4, word text',
      volatility: 'immutable',
      body: (sentence) => sentence.split(' ').map((word, at) => [at + 1, word]),
    },
    // Other connections go on while it waits.
    {
      signature: 'echo_later(message text, ms int4 = 10)',
      returns: 'text',
      body: async (message, ms) => sleep(ms, message),
    },
    { signature: 'plans_made()', returns: 'int4', body: () => plans },
  ],

  indexMethods: {
    anagram: {
      type: 'text',
      keysOf: (text) => [sortedLetters(text)],
      operators: { '<~>': { operand: 'text', keysFor: sortedLetters } },
    },
  },

  foreignDataWrappers: {
    counting: {
      checkOptions(owner, options) {
        const unknown = Object.keys(options).find((name) => owner === 'column' || name !== 'upto');
        if (unknown) throw failure('HV00D', `invalid option "${unknown}"`);
      },
      estimateRows: ({ options }) => Number(options.upto),
      async *scan({ options, columns }) {
        for (let n = 1; n <= Number(options.upto); n++) yield columns.map((column) => column.parse(String(n)));
      },
    },
  },

  tableMethods: {
    memory: {
      scan: (table, context) => [...rowsOf(table, context)],
      insert: add,
      delete: remove,
      update(table, old, row, context) {
        remove(table, old, context);
        add(table, row, context);
      },
      drop: (table, context) => context.transaction.onCommit(() => rowsOf(table, context).clear()),
    },
  },

  hooks: {
    planning(query) {
      if (query.relations.includes('public.forbidden')) throw failure('42501', 'sampler keeps that table to itself');
      return () => void plans++;
    },
    execution(statement, context) {
      return (outcome) => {
        if (outcome.tag?.startsWith('DELETE') && outcome.rows > 100) {
          context.notice({ severity: 'WARNING', message: `${outcome.rows} rows are gone`, detail: statement.text });
        }
      };
    },
  },

  script: `CREATE FUNCTION is_stable(v version) RETURNS bool IMMUTABLE RETURN major(v) > 0`,
};
