/**
 * Deadlock detection: the search for a cycle in the graph of who waits for whom.
 *
 * Waiting for a holder is a *hard* edge. Waiting for someone ahead in the queue is a *soft* one, which
 * jumping the queue removes. So only a cycle of hard edges costs a transaction its life.
 */
import { SqlError } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import { conflictsOf, lockModeName } from './lock-modes.ts';
import { describeLock } from './lock-tags.ts';
import type { LockRequest } from './lock.ts';

export interface WaitEdge {
  readonly waiter: LockRequest;
  readonly blocker: Backend;
  /** For a soft edge, the blocker's request. */
  readonly ahead?: LockRequest;
}

type Waiting = ReadonlyMap<Backend, LockRequest>;

export function edgesFrom(waiter: LockRequest): WaitEdge[] {
  const { lock, backend, mode } = waiter;
  if (waiter.granted) return [];
  return [
    ...lock.blockingHolders(backend, mode).map((blocker) => ({ waiter, blocker })),
    ...lock
      .blockingWaiters(mode, lock.queue.indexOf(waiter))
      .map((ahead) => ({ waiter, blocker: ahead.backend, ahead })),
  ];
}

/** Reorders queues until `request` is on no cycle. Returns the error for its backend if that cannot be done. */
export function resolveDeadlock(request: LockRequest, waiting: Waiting): SqlError | undefined {
  const hardCycle = findCycle(request, waiting, false);
  if (hardCycle) return deadlockError(hardCycle);

  const movers = [request];
  // A jump gives those who were passed new edges, all of which lead to the jumper: so look again from there.
  for (let jumps = 0; movers.length > 0;) {
    const cycle = findCycle(movers.at(-1)!, waiting, true);
    // Any soft edge would do. PostgreSQL tries the farthest first, and clients can see who was let through.
    const soft = cycle?.findLast((edge) => edge.ahead);
    if (!soft) {
      movers.pop();
      continue;
    }
    if (++jumps > waiting.size ** 2) return deadlockError(cycle!);
    const { lock } = soft.waiter;
    lock.queue.splice(lock.queue.indexOf(soft.waiter), 1);
    lock.queue.splice(lock.queue.indexOf(soft.ahead!), 0, soft.waiter);
    lock.grantWaiters();
    movers.push(soft.waiter);
  }
  return undefined;
}

/** Two holders of one lock who wait for each other to let go of it. That takes no search, so it is not put off. */
export function upgradeDeadlock(request: LockRequest, next: LockRequest | undefined): SqlError | undefined {
  const { lock, backend, mode } = request;
  if (!next || !(conflictsOf(mode) & lock.heldBy(next.backend))) return undefined;
  return deadlockError([
    { waiter: request, blocker: next.backend },
    { waiter: next, blocker: backend },
  ]);
}

function findCycle(start: LockRequest, waiting: Waiting, followSoft: boolean): WaitEdge[] | undefined {
  const visited = new Set<Backend>();
  const search = (waiter: LockRequest): WaitEdge[] | undefined => {
    for (const edge of edgesFrom(waiter)) {
      if (edge.ahead && !followSoft) continue;
      if (edge.blocker === start.backend) return [edge];
      const next = waiting.get(edge.blocker);
      if (!next || visited.has(edge.blocker)) continue;
      visited.add(edge.blocker);
      const rest = search(next);
      if (rest) return [edge, ...rest];
    }
    return undefined;
  };
  return search(start);
}

function deadlockError(cycle: readonly WaitEdge[]): SqlError {
  const lines = cycle.map(
    ({ waiter, blocker }) =>
      `Process ${waiter.backend.pid} waits for ${describeRequest(waiter)}; blocked by process ${blocker.pid}.`,
  );
  return new SqlError('deadlock_detected', 'deadlock detected', { detail: lines.join('\n') });
}

export function describeRequest({ mode, lock }: LockRequest): string {
  return `${lockModeName(mode)} on ${describeLock(lock)}`;
}
