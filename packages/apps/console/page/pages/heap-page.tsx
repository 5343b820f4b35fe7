import { type ReactNode, useState } from 'react';
import type { HeapPortrait, RelationRef } from '../../src/protocol.ts';
import { link } from '../shell/link.ts';
import { Badge, Legend, Panel, Prose } from '../shell/parts.tsx';
import { hrefOf } from '../shell/route.ts';
import { useLive } from '../shell/use-live.ts';
import { lsnText } from '../shell/words.ts';
import { type Connection, usePids } from '../sql/connection.ts';
import { PageDrawing } from './page-drawing.tsx';
import { snapshotWords } from './rule-words.ts';
import { type Sight, VersionTable } from './version-table.tsx';

const NEWCOMER = 'a new session';
const MAX_CHAINS = 3;

/** Each begins at the line that the indexes know. */
function hotChains({ lines }: HeapPortrait): number[][] {
  const after = (line: number): number | undefined => {
    const { state, offset, tuple } = lines[line - 1]!;
    const next = state === 'redirect' ? offset : tuple?.hotNext;
    const successor = next === undefined ? undefined : lines[next - 1]?.tuple;
    return successor?.flags.includes('ONLY_TUPLE') ? next : undefined;
  };
  return lines.flatMap(({ line, tuple }) => {
    if (tuple?.flags.includes('ONLY_TUPLE')) return [];
    const chain = [line];
    for (let next = after(line); next && !chain.includes(next); next = after(next)) chain.push(next);
    return chain.length > 1 ? [chain] : [];
  });
}

export function PageLsn({ lsn }: { lsn: number }): ReactNode {
  if (lsn === 0) return <span>no LSN</span>;
  return (
    <a href={hrefOf('wal', { end: lsn })} title="The record that last changed this page">
      LSN {lsnText(lsn)}
    </a>
  );
}

interface HeapPageProps {
  readonly table: RelationRef & { readonly name: string };
  readonly block: number;
  /** Whose snapshots judge the versions. With none, that of a new session. */
  readonly viewers: readonly Connection[];
  /** The line to choose at first. */
  readonly line?: number;
}

export function HeapPage({ table: { database, oid, name }, block, viewers, line = 0 }: HeapPageProps): ReactNode {
  const [chosen, choose] = useState(line);
  const pids = usePids(viewers);
  const eyes =
    viewers.length > 0
      ? viewers.map(({ name }, at) => ({ viewer: name, pid: pids[at]! }))
      : [{ viewer: NEWCOMER, pid: 0 }];
  const look = async (): Promise<{ columns: readonly (string | null)[]; sights: Sight[] }> => {
    const answers = await Promise.all(eyes.map(({ pid }) => link.call('heap', { database, oid, block, pid })));
    const sights = answers.flatMap(({ page }, at) => (page ? { viewer: eyes[at]!.viewer, page } : []));
    return { columns: answers[0]!.columns, sights };
  };
  const { value, trouble } = useLive(look, [database, oid, block, JSON.stringify(eyes)]);
  const title = `Block ${block} of ${name}`;
  const first = value?.sights[0];
  if (!first) {
    return (
      <Panel title={title} trouble={trouble}>
        {value && <p className="quiet">The table has no such block.</p>}
      </Panel>
    );
  }
  const { page, viewer } = first;
  const allChains = hotChains(page);
  const chosenChain = allChains.find((chain) => chain.includes(chosen));
  const chains = (chosenChain && allChains.length > MAX_CHAINS ? [chosenChain] : allChains.slice(0, MAX_CHAINS)).map(
    (chain) => chain.join(' → '),
  );
  const further = allChains.length > chains.length ? `, and ${allChains.length - chains.length} more` : '';
  const has = (state: string): boolean => page.lines.some((item) => item.state === state);
  const header = (
    <>
      {page.flags.map((flag) => (
        <span key={flag} className="chip">
          {flag}
        </span>
      ))}
      <span>lower {page.lower}</span>
      <span>upper {page.upper}</span>
      <span>prune XID {page.pruneXid}</span>
      <PageLsn lsn={page.lsn} />
    </>
  );
  return (
    <Panel title={title} aside={header} trouble={trouble}>
      <PageDrawing page={page} chain={chosenChain ?? [chosen]} chosen={chosen} choose={choose} />
      <Legend
        keys={{
          header: 'page header',
          pointer: 'line pointer',
          ...(has('redirect') && { redirect: 'redirect' }),
          ...(has('dead') && { dead: 'dead' }),
          seen: `tuple visible to ${viewer} (header, then data)`,
          unseen: 'hidden tuple',
          ...(chains.length > 0 && { hot: `HOT chains: ${chains.join(', ')}${further}` }),
        }}
      />
      <VersionTable {...value} chosen={chosen} choose={choose} />
      <ul className="snapshots" aria-label="Snapshots">
        {value.sights.map(({ viewer, page }) => (
          <li key={viewer}>
            {viewer === NEWCOMER ? 'A new session:' : <Badge name={viewer} />}
            <Prose text={snapshotWords(page.snapshot)} />
          </li>
        ))}
      </ul>
    </Panel>
  );
}
