import type { Reference } from './definitions.ts';
import { type Dependency, referenceKey } from './dependencies.ts';
import type { ObjectSet } from './object-set.ts';

export interface DropClosure {
  /** Dependents come before what they depend on. */
  readonly doomed: readonly Reference[];
  /** The edges that lead to what goes only under CASCADE, nearest first. */
  readonly cascaded: readonly Dependency[];
}

/** All that goes if `targets` do. */
export function dropClosure(objects: ObjectSet, targets: readonly Reference[]): DropClosure {
  const seen = new Set<string>();
  const doomed: Reference[] = [];
  const silent = new Set(targets.map(referenceKey));
  const firstEdges = new Map<string, Dependency>();
  const visit = (reference: Reference): void => {
    if (seen.has(referenceKey(reference))) return;
    seen.add(referenceKey(reference));
    for (const dependency of objects.dependentsOf(reference)) {
      const key = referenceKey(dependency.dependent);
      if (dependency.kind !== 'normal') silent.add(key);
      else if (!firstEdges.has(key)) firstEdges.set(key, { ...dependency, referenced: reference });
      visit(dependency.dependent);
    }
    doomed.push(reference);
  };
  targets.forEach(visit);

  const goesWithItsOwner = ({ oid, attnum }: Reference): boolean => {
    const owner = objects.ownerOf(oid)!.oid;
    return (owner !== oid || Boolean(attnum)) && seen.has(String(owner));
  };
  return {
    doomed: doomed.filter((reference) => !goesWithItsOwner(reference)),
    cascaded: [...firstEdges.values()].filter(
      ({ dependent }) => !silent.has(referenceKey(dependent)) && !goesWithItsOwner(dependent),
    ),
  };
}
