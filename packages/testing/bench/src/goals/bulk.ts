/** Much WAL at once: making it, and replaying it. */
import { type Engine, execute } from './engines.ts';
import { millisecondsOf, type Sizes, type Suite } from './suite.ts';
import { initialize } from './transactions.ts';

export function bulk({ times }: Sizes): Suite {
  const scale = 10 * times;

  async function load(engine: Engine): Promise<number> {
    const ms = await millisecondsOf(() => initialize(engine, scale));
    // Or else the other engine's run would share the machine with what is left of this one's work.
    await execute(engine, 'CHECKPOINT');
    return ms / 1000;
  }

  /** The backlog is an update of every account, with its index entry. The time includes starting the server. */
  async function replay(engine: Engine): Promise<number> {
    await load(engine);
    await execute(engine, 'UPDATE pgbench_accounts SET abalance = abalance + 1');
    await engine.crash();
    return (await millisecondsOf(() => engine.recover())) / 1000;
  }

  return {
    name: 'bulk',
    settings: { shared_buffers: '256MB', max_wal_size: `${2 * times}GB`, checkpoint_timeout: '1h' },
    prepare: () => Promise.resolve(),
    measures: [
      { name: 'pgbench -i', unit: 's', goal: { ratio: 0.5 }, warmsUp: true, run: load },
      { name: 'replay after a crash', unit: 's', goal: { ratio: 0.5 }, warmsUp: false, run: replay },
    ],
  };
}
