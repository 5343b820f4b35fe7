/** A worker thread's view of the engine: the built-in types and functions, and nothing of any database. */
import type { MessagePort } from 'node:worker_threads';
import { builtinsWith } from '@quintet/builtins';
import type { Catalog } from '@quintet/catalog';
import { serveLeader } from '@quintet/executor';
import { arrayType, codePointCollation } from '@quintet/types';

export function runQueryWorker(port: MessagePort, memories: readonly SharedArrayBuffer[]): void {
  const builtins = builtinsWith([]);
  const types = new Map(
    builtins.types.flatMap((type) => (type.arrayOid ? [type, arrayType(type)] : type)).map((type) => [type.oid, type]),
  );
  // The planner sends no work that needs more, and the leader has checked the rights.
  const catalog: Pick<Catalog, 'type' | 'routine' | 'operator' | 'collation'> & { rights: Partial<Catalog['rights']> } =
    {
      type: (oid) => types.get(oid)!,
      routine: (oid) => builtins.routine(oid)!,
      operator: (oid) => builtins.operator(oid)!,
      collation: (oid) => codePointCollation(oid, 'C'),
      rights: { requireExecute: () => undefined },
    };
  serveLeader(port, memories, catalog as Catalog);
}
