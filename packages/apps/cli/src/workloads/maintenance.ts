/** Commands that change no answer, run on the other workloads' tables. Their checks show whether that held. */
import type { Actor, Workload } from './workload.ts';

/** The table was dropped meanwhile. */
const GONE = ['42P01'];
const COMMANDS = ['VACUUM', 'VACUUM', 'VACUUM', 'VACUUM FREEZE', 'ANALYZE', 'VACUUM FULL', 'REINDEX TABLE'];

export class Maintenance implements Workload {
  readonly schema = '';
  #tables: string[] = [];

  async step(actor: Actor): Promise<void> {
    const { dice } = actor;
    if (dice.chance(35)) await actor.execute('CHECKPOINT');
    else if (this.#tables.length > 0) await actor.execute(`${dice.pick(COMMANDS)} ${dice.pick(this.#tables)}`, GONE);
    else {
      await actor.transact('read committed', async (query) => {
        const rows = await query(`
          SELECT relname FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace ORDER BY 1`);
        this.#tables = rows.map(([name]) => name!);
      });
    }
  }

  check(): Promise<void> {
    return Promise.resolve();
  }
}
