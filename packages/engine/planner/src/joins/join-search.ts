/** The search for a join order: exhaustive for a few members, and genetic for many. */
import { assert } from '@quintet/runtime';
import type { MemberSet } from './equivalences.ts';
import { searchGenetically } from './genetic-search.ts';
import type { Joined, JoinGraph } from './join-graph.ts';
import { Joiner } from './joiner.ts';

/** Beyond this, the exhaustive search could hold up every connection, whatever `geqo_threshold` says. */
const MAX_EXHAUSTIVE_MEMBERS = 14;

/** Finds the best plans for each pair of members, then for each three from those, and so on. */
function searchExhaustively(joiner: Joiner, leaves: readonly Joined[], allowProducts: boolean): Joined | undefined {
  const levels: (readonly Joined[])[] = [[], leaves];
  for (let size = 2; size <= leaves.length; size++) {
    const level = new Map<MemberSet, Joined>();
    const combine = (a: Joined, b: Joined): void => {
      const members = a.members | b.members;
      const joined = joiner.join(a, b, level.get(members));
      if (joined) level.set(members, joined);
    };
    for (let small = 1; small <= size / 2; small++) {
      for (const a of levels[size - small]!) {
        const isolated = small === 1 && (allowProducts || !joiner.isLinked(a.members, ~a.members));
        for (const b of levels[small]!) {
          if (a.members & b.members || (small * 2 === size && a.members > b.members)) continue;
          if (isolated || joiner.isLinked(a.members, b.members)) combine(a, b);
        }
      }
    }
    levels.push([...level.values()]);
  }
  return levels.at(-1)![0];
}

export function searchJoinOrder(graph: JoinGraph): Joined {
  const { leaves, planning } = graph;
  if (leaves.length === 1) return leaves[0]!;
  const joiner = new Joiner(graph);
  if (leaves.length >= Math.min(planning.settings.geqoThreshold, MAX_EXHAUSTIVE_MEMBERS + 1))
    return searchGenetically(joiner, leaves, planning.settings.geqoSeed);
  // Products are left out unless nothing else is legal.
  const joined = searchExhaustively(joiner, leaves, false) ?? searchExhaustively(joiner, leaves, true);
  assert(joined, 'the order as written is always legal');
  return joined;
}
