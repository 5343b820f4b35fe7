/**
 * A genetic search for the join order. An individual is a permutation of the members, read as a wish: each step
 * joins the earliest member that is linked to what is joined so far. The seed is a setting, so a query keeps its plan.
 */
import { seededRandom } from '@quintet/runtime';
import { cheapest } from '../estimation/costs.ts';
import type { Joined } from './join-graph.ts';
import type { Joiner } from './joiner.ts';

/** About how many joins the search may cost, whatever the number of members. */
const JOIN_BUDGET = 4000;

interface Individual {
  readonly tour: readonly Joined[];
  readonly joined: Joined;
  readonly cost: number;
}

function follow(joiner: Joiner, tour: readonly Joined[]): Individual {
  const waiting = [...tour];
  let joined = waiting.splice(
    waiting.findIndex(({ leaf }) => leaf!.type === 'inner' && !leaf!.lateral),
    1,
  )[0]!;
  const take = (linkedOnly: boolean): Joined | undefined => {
    for (const [index, next] of waiting.entries()) {
      const result = (!linkedOnly || joiner.isLinked(joined.members, next.members)) && joiner.join(joined, next);
      if (result) return (waiting.splice(index, 1), result);
    }
    return undefined;
  };
  while (waiting.length > 0) joined = take(true) ?? take(false)!;
  return { tour, joined, cost: cheapest(joined.plans).total };
}

export function searchGenetically(joiner: Joiner, leaves: readonly Joined[], seed: number): Joined {
  const draw = seededRandom(Math.round(seed * 2 ** 30));
  const random = (below: number): number => Math.floor(draw() * below);
  // A few members have too few orders to be worth the whole budget.
  const trials = Math.max(Math.min(Math.floor(JOIN_BUDGET / leaves.length), 2 ** (leaves.length + 1)), 6);
  const shuffled = (): Joined[] =>
    leaves
      .map((leaf) => [random(2 ** 30), leaf] as const)
      .sort(([a], [b]) => a - b)
      .map(([, leaf]) => leaf);
  const pool = Array.from({ length: Math.ceil(trials / 3) }, (_, index) =>
    follow(joiner, index === 0 ? leaves : shuffled()),
  );
  const fittestFirst = (a: Individual, b: Individual): number => a.cost - b.cost;
  pool.sort(fittestFirst);
  // The smaller of two draws favours the fitter parents.
  const parent = (): readonly Joined[] => pool[Math.min(random(pool.length), random(pool.length))]!.tour;
  for (let trial = pool.length; trial < trials; trial++) {
    const child = [...new Set([...parent().slice(0, random(leaves.length)), ...parent()])];
    child.splice(random(leaves.length), 0, ...child.splice(random(leaves.length), 1));
    pool.push(follow(joiner, child));
    pool.sort(fittestFirst).pop();
  }
  return pool[0]!.joined;
}
