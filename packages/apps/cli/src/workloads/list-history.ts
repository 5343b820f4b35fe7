/**
 * Judging a history of appends and reads.
 *
 * Every value is appended once, so a list spells out the order of its own versions, and a read shows exactly which
 * writes it came after. That gives three kinds of dependency between committed transactions:
 *
 *     write-write   B appended right after A
 *     write-read    B read a list that ends with A's value
 *     read-write    A read a list that lacks the value which B appended next
 *
 * Read committed forbids cycles of the first two kinds. Repeatable read, which is snapshot isolation, allows only cycles
 * with two read-write dependencies in a row. Serializable allows none.
 */
import { contradiction, type Isolation, type Outcome } from './workload.ts';

export type Step = { readonly key: number } & ({ readonly appended: number } | { readonly saw: readonly number[] });

export interface Attempt {
  readonly steps: Step[];
  outcome: Outcome;
  /** By a clock that all clients share. */
  readonly startedAt: number;
  endedAt: number;
}

type Lists = ReadonlyMap<number, readonly number[]>;

interface Dependency {
  readonly from: number;
  readonly to: number;
  readonly readWrite: boolean;
}

/** `lists` is what the database holds in the end. Transactions are named by their place in `history`. */
export function* findAnomalies(level: Isolation, history: readonly Attempt[], lists: Lists): Generator<string> {
  const writers = new Map<number, number>();
  const committed: number[] = [];
  for (const [id, { steps, outcome }] of history.entries()) {
    const appends = steps.filter((step) => 'appended' in step);
    const found = appends.filter(({ key, appended }) => lists.get(key)?.includes(appended));
    for (const { appended } of found) writers.set(appended, id);
    if (found.length > 0 || outcome === 'acknowledged') committed.push(id);
    if (found.length > 0 && found.length < appends.length) yield `transaction ${id} is half done`;
    const problem = appends.length > 0 && contradiction(outcome, found.length > 0);
    if (problem) yield `transaction ${id} ${problem}`;
  }

  const dependencies: Dependency[] = [];
  const depend = (from: number | undefined, to: number | undefined, readWrite = false): void => {
    if (from !== undefined && to !== undefined && from !== to) dependencies.push({ from, to, readWrite });
  };
  for (const [key, list] of lists) {
    if (new Set(list).size < list.length || !list.every((value) => writers.has(value))) {
      yield `list ${key} has a value twice, or one that nobody appended: [${list}]`;
    }
    for (let index = 1; index < list.length; index++) depend(writers.get(list[index - 1]!), writers.get(list[index]!));
  }
  for (const id of committed) {
    const { steps, startedAt } = history[id]!;
    for (const [index, step] of steps.entries()) {
      if (!('saw' in step)) continue;
      const list = lists.get(step.key) ?? [];
      const read = `transaction ${id} read [${step.saw}] of list ${step.key}`;
      if (step.saw.some((value, place) => value !== list[place])) {
        yield `${read}, which ended as [${list}]`;
        continue;
      }
      const unseen = list.slice(step.saw.length);
      const isOwn = (value: number): boolean =>
        steps.slice(0, index).some((earlier) => 'appended' in earlier && earlier.appended === value);
      const isOld = (value: number): boolean => {
        const writer = history[writers.get(value)!];
        return writer?.outcome === 'acknowledged' && writer.endedAt < startedAt;
      };
      if (unseen.some(isOwn)) yield `${read}, and missed its own append`;
      if (unseen.some(isOld)) yield `${read}, and missed a commit that was acknowledged before it began`;
      const [last, next] = [writers.get(step.saw.at(-1)!), writers.get(unseen[0]!)];
      if (last !== undefined && last === next && last !== id) yield `${read}, which is part of transaction ${last}`;
      depend(last, id);
      depend(id, next, true);
    }
  }

  const cycle = findCycle(forbiddenGraph(level, dependencies));
  if (cycle) yield `there is a dependency cycle through transactions ${cycle.map((node) => node >> 1).join(', ')}`;
}

/** Transaction n is two nodes: 2n + 1 if it was reached by a read-write dependency that no other may follow, else 2n. */
function forbiddenGraph(level: Isolation, dependencies: readonly Dependency[]): Map<number, number[]> {
  const graph = new Map<number, number[]>();
  const link = (from: number, to: number): unknown => graph.get(from)?.push(to) ?? graph.set(from, [to]);
  for (const { from, to, readWrite } of dependencies) {
    if (!readWrite || level === 'serializable') for (const node of [2 * from, 2 * from + 1]) link(node, 2 * to);
    else if (level === 'repeatable read') link(2 * from, 2 * to + 1);
  }
  return graph;
}

/** A depth-first search with a stack of its own, since a path can be as long as the history. It uses up the graph. */
function findCycle(graph: Map<number, number[]>): number[] | undefined {
  for (const root of graph.keys()) {
    const path = [root];
    const onPath = new Set(path);
    while (path.length > 0) {
      const next = graph.get(path.at(-1)!)?.pop();
      if (next === undefined) onPath.delete(path.pop()!);
      else if (onPath.has(next)) return path.slice(path.indexOf(next));
      else onPath.add(path[path.push(next) - 1]!);
    }
  }
  return undefined;
}
