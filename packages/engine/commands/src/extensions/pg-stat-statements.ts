/** pg_stat_statements: how often and how long each statement has run. Statements that differ only in constants count as one. */
import { createHash } from 'node:crypto';
import { normalizeSql } from '@quintet/analyzer';
import type { ExtensionContext, ExtensionModule } from '@quintet/builtins';
import { SqlError } from '@quintet/runtime';
import { type Int8, type Row, toInt8 } from '@quintet/types';

const NAME = 'pg_stat_statements';
/** When it is full, this share of the entries goes, those with the fewest calls first. */
const EVICTED_SHARE = 0.05;
const REMEMBERED_TEXTS = 1000;

class Timings {
  count = 0;
  #total = 0;
  #least = 0;
  #most = 0;
  /** The sum of the squared distances from the mean. */
  #squares = 0;

  add(ms: number): void {
    const distance = this.count > 0 ? ms - this.#total / this.count : 0;
    this.#least = this.count > 0 ? Math.min(this.#least, ms) : ms;
    this.#most = Math.max(this.#most, ms);
    this.#total += ms;
    this.#squares += distance * (ms - this.#total / ++this.count);
  }

  get columns(): Row {
    const count = this.count || 1;
    return [this.count, this.#total, this.#least, this.#most, this.#total / count, Math.sqrt(this.#squares / count)];
  }
}

interface Entry {
  readonly user: number;
  readonly database: number;
  readonly id: Int8;
  readonly text: string;
  readonly planning: Timings;
  readonly execution: Timings;
  rows: number;
}

class Statistics {
  readonly entries = new Map<string, Entry>();
  /** By process id, the time that its present statement has taken to plan. */
  readonly planningMs = new Map<number, number>();
  evictions = 0;
  readonly #identities = new Map<string, Pick<Entry, 'id' | 'text'>>();

  entryFor(sql: string, context: ExtensionContext): Entry {
    const { roleOid: user, database } = context;
    const identity = this.#identify(sql);
    const key = `${user} ${database} ${identity.id}`;
    if (!this.entries.has(key)) {
      if (this.entries.size >= Number(context.setting(`${NAME}.max`))) this.#evict();
      this.entries.set(key, {
        user,
        database,
        ...identity,
        planning: new Timings(),
        execution: new Timings(),
        rows: 0,
      });
    }
    return this.entries.get(key)!;
  }

  #identify(sql: string): Pick<Entry, 'id' | 'text'> {
    let identity = this.#identities.get(sql);
    if (identity) return identity;
    const { text, canonical } = normalizeSql(sql);
    identity = { id: toInt8(createHash('sha256').update(canonical).digest().readBigInt64BE()), text };
    if (this.#identities.size >= REMEMBERED_TEXTS) this.#identities.clear();
    this.#identities.set(sql, identity);
    return identity;
  }

  #evict(): void {
    const rarest = [...this.entries].sort(([, a], [, b]) => a.execution.count - b.execution.count);
    for (const [key] of rarest.slice(0, Math.ceil(rarest.length * EVICTED_SHARE))) this.entries.delete(key);
    this.evictions++;
  }
}

const byServer = new WeakMap<object, Statistics>();

function statisticsOf({ server }: ExtensionContext): Statistics {
  return byServer.get(server) ?? byServer.set(server, new Statistics()).get(server)!;
}

/** The hook has seen the very statement that asks, unless it is not in force. */
function gathered({ server }: ExtensionContext): Statistics {
  if (byServer.has(server)) return byServer.get(server)!;
  throw new SqlError('object_not_in_prerequisite_state', `${NAME} must be loaded via shared_preload_libraries`);
}

function rows(showsText: boolean, context: ExtensionContext): Row[] {
  const seesAll = context.hasRole('pg_read_all_stats');
  return [...gathered(context).entries.values()].map(({ user, database, id, text, planning, execution, rows }) => {
    const isVisible = seesAll || user === context.roleOid;
    const shown = showsText ? (isVisible ? text : '<insufficient privilege>') : null;
    return [user, database, true, isVisible ? id : null, shown, ...planning.columns, ...execution.columns, rows];
  });
}

/** A zero stands for any. */
function reset(user: number, database: number, id: Int8, context: ExtensionContext): string {
  const { entries } = gathered(context);
  const matches = (wanted: Int8, own: Int8): boolean => wanted === 0 || wanted === own;
  for (const [key, entry] of entries) {
    if (matches(user, entry.user) && matches(database, entry.database) && matches(id, entry.id)) entries.delete(key);
  }
  return '';
}

function timeColumns(step: string): string {
  return ['total', 'min', 'max', 'mean', 'stddev'].map((figure) => `${figure}_${step}_time float8`).join(', ');
}

export const PG_STAT_STATEMENTS: ExtensionModule = {
  name: NAME,
  version: '1.10',
  comment: 'count and time the statements that have run',
  functions: [
    {
      signature: `${NAME}(showtext bool)`,
      returns: `setof userid oid, dbid oid, toplevel bool, queryid int8, query text, plans int8, ${timeColumns('plan')},
        calls int8, ${timeColumns('exec')}, rows int8`,
      body: rows,
    },
    { signature: `${NAME}_reset(userid oid = 0, dbid oid = 0, queryid int8 = 0)`, returns: 'void', body: reset },
    {
      signature: `${NAME}_info()`,
      returns: 'dealloc int8',
      body: (context: ExtensionContext) => gathered(context).evictions,
    },
  ],
  script: `CREATE VIEW ${NAME} AS SELECT * FROM ${NAME}(true); CREATE VIEW ${NAME}_info AS SELECT * FROM ${NAME}_info();`,
  hooks: {
    planning(_query, context) {
      if (context.setting(`${NAME}.track_planning`) !== 'on') return undefined;
      const [{ planningMs }, startMs] = [statisticsOf(context), performance.now()];
      return () => void planningMs.set(context.pid, (planningMs.get(context.pid) ?? 0) + performance.now() - startMs);
    },
    execution({ text }, context) {
      const [statistics, startMs] = [statisticsOf(context), performance.now()];
      return (outcome) => {
        const [elapsedMs, planningMs] = [performance.now() - startMs, statistics.planningMs.get(context.pid)];
        statistics.planningMs.delete(context.pid);
        if ('error' in outcome || context.setting(`${NAME}.track`) === 'none') return;
        const entry = statistics.entryFor(text, context);
        if (planningMs !== undefined) entry.planning.add(planningMs);
        entry.execution.add(elapsedMs);
        entry.rows += outcome.rows;
      };
    },
  },
};
