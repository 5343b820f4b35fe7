/** Who blocks whom, among all the server's sessions. Those that are not the console's appear when they are involved. */
import type { ReactNode } from 'react';
import type { Backend } from '../../src/protocol.ts';
import { link } from '../shell/link.ts';
import { Badge, Headings, Panel, Scroller } from '../shell/parts.tsx';
import { useLive } from '../shell/use-live.ts';
import { type Connection, usePids } from './connection.ts';

/** Puts names where the locks of the connections' database have OIDs. */
async function lookAtBackends(database: string): Promise<Backend[]> {
  const backends = await link.call('backends', {});
  const isNeeded = backends.some(({ wants, reads }) => reads.length > 0 || wants?.includes('relation'));
  const relations = isNeeded ? await link.call('relations', { database }) : [];
  const named = (text: string): string =>
    text.replace(/relation (\d+)/, (all, oid: string) => relations.find((it) => it.oid === Number(oid))?.name ?? all);
  return backends.map((it) =>
    it.database === database ? { ...it, wants: it.wants && named(it.wants), reads: it.reads.map(named) } : it,
  );
}

function isInCycle({ pid, blockers }: Backend, backends: readonly Backend[]): boolean {
  const reached = new Set(blockers);
  for (const each of reached) backends.find((it) => it.pid === each)?.blockers.forEach((next) => reached.add(next));
  return reached.has(pid);
}

export function Waits({ connections }: { connections: readonly Connection[] }): ReactNode {
  const pids = usePids(connections);
  const { database } = connections[0]!.value;
  const { value: all = [], trouble } = useLive(() => lookAtBackends(database), [database], 400);
  const blocking = new Set(all.flatMap(({ blockers }) => blockers));
  const shown = [
    ...pids.flatMap((own) => all.filter(({ pid }) => pid === own)),
    ...all.filter(({ pid, blockers }) => !pids.includes(pid) && (blockers.length > 0 || blocking.has(pid))),
  ];
  const hasReads = shown.some(({ reads }) => reads.length > 0);
  const who = (pid: number): ReactNode =>
    pids.includes(pid) ? <Badge key={pid} name={connections[pids.indexOf(pid)]!.name} /> : <b key={pid}> pid {pid} </b>;
  const verdict = shown.some((backend) => isInCycle(backend, all)) ? (
    <strong className="bad">Deadlock: the waits form a cycle</strong>
  ) : (
    blocking.size === 0 && 'Nobody is waiting'
  );
  return (
    <Panel title="Who blocks whom" aside={verdict} trouble={trouble}>
      {shown.length > 0 && (
        <Scroller label="Sessions">
          <table className="waits">
            <Headings
              names={['Session', 'State', 'XID', 'Waits for', ...(hasReads ? ['SIRead locks'] : []), 'Statement']}
            />
            <tbody>
              {shown.map(({ pid, state, xid, blockers, wants, reads, query }) => (
                <tr key={pid} className={blockers.length > 0 ? 'blocked' : undefined}>
                  <td>{who(pid)}</td>
                  <td>{state}</td>
                  <td className="mono">{xid}</td>
                  <td>
                    {blockers.length > 0 && (
                      <>
                        → {blockers.map(who)} {wants}
                      </>
                    )}
                  </td>
                  {hasReads && <td>{reads.join(', ')}</td>}
                  <td className="mono statement">{query}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </Scroller>
      )}
    </Panel>
  );
}
