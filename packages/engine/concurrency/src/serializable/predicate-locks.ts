/**
 * SIRead locks: notes of who has read what. They block nobody, and they outlive their transaction's commit.
 *
 * A lock covers a tuple, a page or a whole relation. That on an index's leaf stands for a range of keys, gaps included.
 * A reader that gathers too many in one place trades them for a single coarser one, which bounds their memory.
 */
import { type Tid, makeTid, tidBlock, tidOffset } from '@quintet/format';
import type { Oid } from '@quintet/runtime';

/** An OID is not enough, since a copy of a database has the same ones. Nor is a file, which a rewrite replaces. */
export type RelationKey = `${number}/${number}`;

export function relationKey(database: Oid, relation: Oid): RelationKey {
  return `${database}/${relation}`;
}

/** A place in a relation: a tuple's TID, a `pageTarget`, or WHOLE_RELATION. */
export type Target = number;
export const WHOLE_RELATION: Target = -1;

/** No tuple has line 0. */
export function pageTarget(block: number): Target {
  return makeTid(block, 0);
}

function isTuple(target: Target): boolean {
  return target !== WHOLE_RELATION && tidOffset(target) !== 0;
}

/** The next coarser target. */
function parentOf(target: Target): Target | undefined {
  if (target === WHOLE_RELATION) return undefined;
  return isTuple(target) ? pageTarget(tidBlock(target)) : WHOLE_RELATION;
}

/** How many finer locks one holder may have before they are promoted. */
export interface PromotionLimits {
  readonly perPage: number;
  readonly perRelation: number;
}

export interface PredicateLock<Holder> {
  readonly holder: Holder;
  readonly database: Oid;
  readonly relation: Oid;
  readonly page: number | undefined;
  readonly tuple: number | undefined;
}

/** What one holder has in one relation. */
interface Holding {
  readonly targets: Set<Target>;
  readonly tuplesByPage: Map<Target, Set<Tid>>;
}

export class PredicateLocks<Holder> {
  limits: PromotionLimits = { perPage: 2, perRelation: 31 };
  readonly #byTarget = new Map<RelationKey, Map<Target, Set<Holder>>>();
  readonly #byHolder = new Map<Holder, Map<RelationKey, Holding>>();

  acquire(holder: Holder, relation: RelationKey, target: Target): void {
    const relations = entry(this.#byHolder, holder, () => new Map<RelationKey, Holding>());
    const holding = entry(relations, relation, (): Holding => ({ targets: new Set(), tuplesByPage: new Map() }));
    const { targets, tuplesByPage } = holding;
    for (let cover: Target | undefined = target; cover !== undefined; cover = parentOf(cover)) {
      if (targets.has(cover)) return;
    }
    const holders = entry(this.#byTarget, relation, () => new Map<Target, Set<Holder>>());
    entry(holders, target, () => new Set<Holder>()).add(holder);
    const covered = target === WHOLE_RELATION ? targets : tuplesByPage.get(target);
    for (const finer of covered ?? []) this.#remove(holder, relation, holding, finer);
    targets.add(target);
    if (target === WHOLE_RELATION) return;

    const parent = parentOf(target)!;
    const onPage = isTuple(target) ? entry(tuplesByPage, parent, () => new Set<Tid>()).add(target).size : 0;
    if (targets.size > this.limits.perRelation) this.acquire(holder, relation, WHOLE_RELATION);
    else if (onPage > this.limits.perPage) this.acquire(holder, relation, parent);
  }

  /** Those whose locks cover `target`, finest first. */
  *holdersOf(relation: RelationKey, target: Target): Iterable<Holder> {
    const holders = this.#byTarget.get(relation);
    for (let cover: Target | undefined = target; holders && cover !== undefined; cover = parentOf(cover)) {
      yield* holders.get(cover) ?? [];
    }
  }

  /** Those who have a lock on any part of the relation. */
  holdersWithin(relation: RelationKey): Set<Holder> {
    return new Set([...(this.#byTarget.get(relation)?.values() ?? [])].flatMap((holders) => [...holders]));
  }

  relationsOf(holder: Holder): Iterable<RelationKey> {
    return this.#byHolder.get(holder)?.keys() ?? [];
  }

  /** Half of a leaf's range of keys has moved to a new page. */
  split(index: RelationKey, block: number, newBlock: number): void {
    const holders = this.#byTarget.get(index)?.get(pageTarget(block));
    for (const holder of holders ?? []) this.acquire(holder, index, pageTarget(newBlock));
  }

  /** The pages of `relation`, which is `table` or one of its indexes, are about to lose their meaning. */
  widen(relation: RelationKey, table: RelationKey): void {
    for (const holder of this.holdersWithin(relation)) this.acquire(holder, table, WHOLE_RELATION);
  }

  release(holder: Holder, relation: RelationKey, target: Target): void {
    const holding = this.#byHolder.get(holder)?.get(relation);
    if (holding?.targets.has(target)) this.#remove(holder, relation, holding, target);
  }

  releaseAll(holder: Holder): void {
    for (const [relation, holding] of this.#byHolder.get(holder) ?? []) {
      for (const target of holding.targets) this.#remove(holder, relation, holding, target);
    }
    this.#byHolder.delete(holder);
  }

  *all(): Iterable<PredicateLock<Holder>> {
    for (const [key, targets] of this.#byTarget) {
      const [database, relation] = key.split('/').map(Number) as [Oid, Oid];
      for (const [target, holders] of targets) {
        const page = target === WHOLE_RELATION ? undefined : tidBlock(target);
        const tuple = isTuple(target) ? tidOffset(target) : undefined;
        for (const holder of holders) yield { holder, database, relation, page, tuple };
      }
    }
  }

  #remove(holder: Holder, relation: RelationKey, { targets, tuplesByPage }: Holding, target: Target): void {
    targets.delete(target);
    if (isTuple(target)) removeFrom(tuplesByPage, parentOf(target)!, target);
    const holders = this.#byTarget.get(relation)!;
    removeFrom(holders, target, holder);
    if (holders.size === 0) this.#byTarget.delete(relation);
  }
}

function entry<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

function removeFrom<Key, Member>(map: Map<Key, Set<Member>>, key: Key, member: Member): void {
  const members = map.get(key)!;
  members.delete(member);
  if (members.size === 0) map.delete(key);
}
