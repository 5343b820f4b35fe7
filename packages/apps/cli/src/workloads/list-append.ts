/** Transactions that read lists and append to them. Each isolation level has lists of its own, and is judged by itself. */
import { type Attempt, findAnomalies } from './list-history.ts';
import { type Actor, type Isolation, ISOLATION_LEVELS, type Query, type Report, type Workload } from './workload.ts';

/** Few enough that transactions meet. */
const LIVE_KEYS = 3;
/** The keys move on, so that lists stay short. */
const APPENDS_PER_KEY = 12;

function parseList(text: string | null | undefined): number[] {
  return text ? text.slice(1, -1).split(',').map(Number) : [];
}

export class ListAppend implements Workload {
  readonly schema = 'CREATE TABLE lists (level text, key int, items int[], PRIMARY KEY (level, key))';
  readonly #histories = new Map<Isolation, Attempt[]>(ISOLATION_LEVELS.map((level) => [level, []]));
  #appends = 0;
  #moment = 0;

  constructor(private readonly report: Report) {}

  async step(actor: Actor): Promise<void> {
    const { dice } = actor;
    const era = Math.floor(this.#appends / APPENDS_PER_KEY);
    // Those who run at the same time should share a level, or they would never meet.
    const level = ISOLATION_LEVELS.at(-1 - (Math.floor(era / 2) % ISOLATION_LEVELS.length))!;
    const attempt: Attempt = { steps: [], outcome: 'unknown', startedAt: ++this.#moment, endedAt: Infinity };
    this.#histories.get(level)!.push(attempt);
    attempt.outcome = await actor.transact(level, async (query) => {
      for (let left = dice.between(1, 4); left > 0; left--) {
        const key = era + dice.below(LIVE_KEYS);
        if (dice.chance(55)) {
          const rows = await query(`SELECT items FROM lists WHERE level = '${level}' AND key = ${key}`);
          attempt.steps.push({ key, saw: parseList(rows[0]?.[0]) });
          continue;
        }
        const appended = ++this.#appends;
        attempt.steps.push({ key, appended });
        await query(`
          INSERT INTO lists VALUES ('${level}', ${key}, ARRAY[${appended}])
          ON CONFLICT (level, key) DO UPDATE SET items = lists.items || excluded.items`);
      }
    });
    attempt.endedAt = ++this.#moment;
  }

  async check(query: Query): Promise<void> {
    for (const [level, history] of this.#histories) {
      const rows = await query(`SELECT key, items FROM lists WHERE level = '${level}'`);
      const lists = new Map(rows.map(([key, items]) => [Number(key), parseList(items)]));
      for (const anomaly of findAnomalies(level, history, lists)) this.report(`at ${level}, ${anomaly}`);
    }
  }
}
