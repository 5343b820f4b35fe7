/** `query`, `sql` and `transaction`, over whatever runs a statement. */
import type { Connection, Queryable, QueryConfig, QueryResult, TransactionOptions } from './client-types.ts';
import { checkOptions } from './options.ts';
import type { WireSession } from './wire-session.ts';

const ISOLATION_LEVELS = ['read committed', 'repeatable read', 'serializable'];

export function queryConfig(query: string | QueryConfig, values?: readonly unknown[]): QueryConfig {
  const config: QueryConfig =
    typeof query === 'string' ? { text: query } : checkOptions(query, ['text', 'values', 'rowMode']);
  const chosen = values ?? config.values ?? [];
  if (!Array.isArray(chosen)) throw new TypeError('the values of a query must be an array');
  return { text: config.text, values: [...chosen], rowMode: config.rowMode };
}

export function templateConfig(strings: TemplateStringsArray, values: unknown[]): QueryConfig {
  // sql(`... ${x}`) would have put x into the text.
  if (!Array.isArray(strings?.raw)) throw new TypeError('sql is a tag: write sql`...`, with no parentheses');
  // A piece with an escape that JavaScript does not know, such as \1, has only its raw form.
  const pieces = strings.raw.map((raw, index) => strings[index] ?? raw);
  return { text: pieces.reduce((text, piece, index) => `${text}$${index}${piece}`), values };
}

function queryable(run: <Row>(config: QueryConfig) => Promise<QueryResult<Row>>): Queryable {
  return {
    query: async (query, values) => await run(queryConfig(query, values)),
    sql: async (strings, ...values) => await run(templateConfig(strings, values)),
  };
}

export async function inTransaction<T>(
  session: WireSession,
  work: (transaction: Queryable) => T | Promise<T>,
  options: TransactionOptions = {},
): Promise<T> {
  await session.query({ text: beginStatement(options) });
  let hasEnded = false;
  let lastError: unknown;
  const transaction = queryable(async <Row>(config: QueryConfig) => {
    // The session may be somebody else's by now.
    if (hasEnded) throw new Error('the transaction has ended');
    try {
      return await session.query<Row>(config);
    } catch (error) {
      // 25P02 only says that an earlier statement has failed.
      if ((error as { code?: string }).code !== '25P02') lastError = error;
      throw error;
    }
  });

  let result: T;
  try {
    result = await work(transaction);
  } catch (error) {
    hasEnded = true;
    // If the connection is lost, so is the transaction.
    await session.query({ text: 'ROLLBACK' }).catch(() => undefined);
    throw error;
  }
  hasEnded = true;
  const { command } = await session.query({ text: 'COMMIT' });
  if (command !== 'COMMIT') throw lastError;
  return result;
}

function beginStatement(options: TransactionOptions): string {
  const { isolation, readOnly } = checkOptions(options, ['isolation', 'readOnly']);
  if (isolation !== undefined && !ISOLATION_LEVELS.includes(isolation)) {
    throw new TypeError(`there is no isolation level "${isolation}" (choose from ${ISOLATION_LEVELS.join(', ')})`);
  }
  const access = readOnly === undefined ? '' : readOnly ? ' READ ONLY' : ' READ WRITE';
  return `BEGIN${isolation ? ` ISOLATION LEVEL ${isolation}` : ''}${access}`;
}

export function connectionOver(session: WireSession): Connection {
  let closed: Promise<void> | undefined;
  let isInTransaction = false;
  const checkOpen = (): void => {
    if (closed) throw new Error('the connection is closed');
  };
  const close = (): Promise<void> => (closed ??= session.close());
  return {
    ...queryable((config) => (checkOpen(), session.query(config))),
    async transaction(work, options) {
      checkOpen();
      if (isInTransaction || session.status !== 'I') throw new Error('the connection is in a transaction already');
      isInTransaction = true;
      try {
        return await inTransaction(session, work, options);
      } finally {
        isInTransaction = false;
      }
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
