/** The last minute of the cluster, which is watched whatever view is shown. */
import type { ClusterState } from '../../src/protocol.ts';
import { link } from '../shell/link.ts';
import { Store } from '../shell/store.ts';
import { useLive } from '../shell/use-live.ts';

export const HISTORY_MS = 60_000;
const INTERVAL_MS = 500;
const MAX_EVENTS = 9;

export type Sample = ClusterState & { readonly atMs: number };
export type Service = ClusterState['services'][number];

export interface ClusterEvent {
  readonly atMs: number;
  readonly text: string;
}

export const clusterHistory = new Store<{ samples: readonly Sample[]; events: readonly ClusterEvent[] }>({
  samples: [],
  events: [],
});

export function serviceIn({ services }: ClusterState, name: string): Service {
  return services.find((service) => service.name === name)!;
}

function changesBetween(before: Sample, now: Sample): string[] {
  const changes = now.services.flatMap(({ name, health, pid }) => {
    const old = serviceIn(before, name);
    if (old.health === health && old.pid === pid) return [];
    return `${name} is ${health}${health === 'up' && !now.embedded ? ` (pid ${pid})` : ''}`;
  });
  const lastHeard = clusterHistory.value.samples.findLast(({ term }) => term > 0);
  if (lastHeard && now.term > lastHeard.term) changes.push(`a frontend began term ${now.term}`);
  if (lastHeard && now.redoLsn > lastHeard.redoLsn) changes.push('a checkpoint finished');
  return changes;
}

export function useClusterWatch(): void {
  const look = async (): Promise<undefined> => {
    const now = { ...(await link.call('cluster', {})), atMs: Date.now() };
    const { samples, events } = clusterHistory.value;
    const changes = samples.length > 0 ? changesBetween(samples.at(-1)!, now) : [];
    clusterHistory.set({
      samples: [...samples.filter(({ atMs }) => atMs > now.atMs - HISTORY_MS), now],
      events: [...changes.map((text) => ({ atMs: now.atMs, text })).reverse(), ...events].slice(0, MAX_EVENTS),
    });
  };
  useLive(look, [], INTERVAL_MS);
}
