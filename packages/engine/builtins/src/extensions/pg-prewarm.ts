/** pg_prewarm: reads a relation ahead of need. The mode `buffer` fills the buffer pool as well as the frontend's cache. */
import { retrying } from '@quintet/concurrency';
import { type BlockNumber, INVALID_LSN, type Oid, SqlError, type Task, waitFor } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import { forkNamed } from '../system/relation-sizes.ts';
import type { ExtensionModule } from './interface/module.ts';
import { openRelation } from './open-relation.ts';

const MODES = ['prefetch', 'read', 'buffer'];
const PAGES_PER_RUN = 32;

function invalid(message: string, hint?: string): SqlError {
  return new SqlError('invalid_parameter_value', message, { hint });
}

function* prewarm(
  oid: Oid | null,
  mode: string | null,
  forkName: string | null,
  first: Int8 | null,
  last: Int8 | null,
  env: SessionEnvironment,
): Task<number> {
  if (oid === null || mode === null || forkName === null)
    throw invalid('relation, prewarm type and fork cannot be null');
  if (!MODES.includes(mode))
    throw invalid('invalid prewarm type', 'Valid prewarm types are "prefetch", "read", and "buffer".');
  const fork = forkNamed(forkName);
  const { file } = yield* openRelation(oid, env);
  if (!file) throw invalid(`fork "${forkName}" does not exist for this relation`);
  const pages = file.forks[fork]!;
  const blocks = yield* retrying(() => pages.size());
  const within = (block: Int8 | null, end: string): number | undefined => {
    if (block !== null && (block < 0 || block >= blocks))
      throw invalid(`${end} block number must be between 0 and ${blocks - 1}`);
    return block === null ? undefined : Number(block);
  };
  const [from, to] = [within(first, 'starting') ?? 0, (within(last, 'ending') ?? blocks - 1) + 1];

  const { cluster } = file.cache;
  yield* waitFor(env.inspector.awaitReplay(), 'IPC:RecoveryReplay');
  for (let start = from; start < to; start += PAGES_PER_RUN) {
    const run = Array.from(
      { length: Math.min(PAGES_PER_RUN, to - start) },
      (_, index) => (start + index) as BlockNumber,
    );
    for (const block of run) yield* retrying(() => pages.page(block, start + run.length - block));
    if (mode !== 'buffer' || pages.temporary) continue;
    // The buffer pool keeps a page only if it is asked for that one alone.
    const reads = run.map((block) => cluster.pages.readPages(pages.node, fork, block, 1, INVALID_LSN));
    yield* waitFor(Promise.all(reads), 'IO:DataFileRead');
  }
  return Math.max(0, to - from);
}

export const PG_PREWARM: ExtensionModule = {
  name: 'pg_prewarm',
  version: '1.2',
  comment: 'read relations into the caches',
  functions: [
    {
      signature:
        'pg_prewarm(relation regclass, mode text = buffer, fork text = main, first_block int8 = null, last_block int8 = null)',
      returns: 'int8',
      acceptsNulls: true,
      body: prewarm,
    },
  ],
};
