/** What it costs to search an index, and to fetch the rows that it finds. `loops` is how often the scan is repeated. */
import { factsOf, clampRows, type RelationSize } from '../estimation/columns.ts';
import { expressionCost } from '../estimation/costs.ts';
import { arrayLength } from '../estimation/selectivity.ts';
import type { Planning } from '../planning.ts';
import type { IndexProbe, IndexSearch } from '../plans/plan.ts';
import type { IndexView } from './index-matching.ts';

const ENTRIES_PER_INNER_PAGE = 285;
/** More than a B-tree takes, which so wins where both would do. */
const DESCENT_OPERATIONS = 200;

/** Mackert and Lohman's estimate of the page reads for `fetches` random rows, given a cache. */
function pagesFetched({ settings }: Planning, fetches: number, tablePages: number): number {
  const pages = Math.max(tablePages, 1);
  const cache = Math.max(settings.effectiveCachePages, 1);
  const distinct = (2 * pages * fetches) / (2 * pages + fetches);
  if (pages <= cache) return Math.ceil(Math.min(distinct, pages));
  const untilFull = (2 * pages * cache) / (2 * pages - cache);
  return Math.ceil(fetches <= untilFull ? distinct : cache + ((fetches - untilFull) * (pages - cache)) / pages);
}

export interface SearchCost {
  readonly startup: number;
  readonly total: number;
}

export function searchCost(
  planning: Planning,
  table: RelationSize,
  search: IndexSearch,
  fraction: number,
  loops: number,
): SearchCost {
  const { randomPageCost, cpuIndexTupleCost, cpuOperatorCost } = planning.settings;
  const { index, equal, conditions } = search;
  const pages = Math.max(planning.catalog.presentPages(index.oid), 1);
  const descents = equal.reduce(
    (count, each) => count * (each.kind === 'any' ? Math.max(arrayLength(each.value), 1) : 1),
    1,
  );
  const findsOne = index.unique && equal.length === index.keyCount && equal.every(({ kind }) => kind !== 'null');
  const entries = findsOne ? 1 : clampRows((fraction * table.tuples) / descents);
  const leaves = pages > 1 && table.tuples > 1 ? Math.ceil((entries * pages) / table.tuples) : 1;
  const reads = descents * loops > 1 ? pagesFetched(planning, leaves * descents * loops, pages) / loops : leaves;
  const height = pages <= 2 ? 0 : Math.ceil(Math.log(pages - 1) / Math.log(ENTRIES_PER_INNER_PAGE));
  const descent = (Math.ceil(Math.log2(Math.max(table.tuples, 1))) + (height + 1) * 50) * cpuOperatorCost;
  const operands = expressionCost(
    planning,
    conditions.flatMap(({ args }) => args.slice(1)),
  );
  const startup = descent + operands.once + operands.perRow;
  const perEntry = cpuIndexTupleCost + conditions.length * cpuOperatorCost;
  return {
    startup,
    total: startup + (descents - 1) * descent + reads * randomPageCost + entries * descents * perEntry,
  };
}

/** For a method other than the B-tree, which says itself how much work a search is. `fraction` is of the rows to fetch. */
export function probeCost(
  planning: Planning,
  table: RelationSize,
  { index, keys }: IndexView,
  { probes = [], conditions }: IndexSearch,
  wanted: number,
  loops: number,
): SearchCost & { readonly fraction: number } {
  const { randomPageCost, cpuIndexTupleCost, cpuOperatorCost } = planning.settings;
  const indexPages = Math.max(planning.catalog.presentPages(index.oid), 1);
  const correlationOf = ({ column }: IndexProbe): number =>
    Math.abs(factsOf(planning, keys[column]!.expression)?.statistics?.correlation ?? 0);
  const { pages, entries, fraction } = index.method.estimate({
    probes: probes.map((probe) =>
      probe.kind === 'value' && probe.value.kind === 'constant' && probe.value.value !== null
        ? probe.strategy(probe.value.value, planning.context.environment)
        : undefined,
    ),
    indexPages,
    tablePages: table.pages,
    tableRows: table.tuples,
    fraction: wanted,
    correlation: Math.max(0, ...probes.map(correlationOf)),
    options: index.options,
  });
  const reads = loops > 1 ? pagesFetched(planning, pages * loops, indexPages) / loops : pages;
  const operands = expressionCost(
    planning,
    probes.flatMap((probe) => (probe.kind === 'null' ? [] : [probe.value])),
  );
  const startup = DESCENT_OPERATIONS * cpuOperatorCost + operands.once + operands.perRow;
  const perEntry = cpuIndexTupleCost + conditions.length * cpuOperatorCost;
  return { startup, total: startup + reads * randomPageCost + entries * perEntry, fraction };
}

/** Between the cost for rows that lie in index order and that for scattered ones, by the correlation. */
export function heapFetchCost(
  planning: Planning,
  table: RelationSize,
  view: IndexView,
  fraction: number,
  loops: number,
  indexOnly: boolean,
): number {
  const { randomPageCost, seqPageCost } = planning.settings;
  const visited = (pages: number): number => (indexOnly ? Math.ceil(pages * (1 - table.allVisibleFraction)) : pages);
  const scattered =
    (visited(pagesFetched(planning, clampRows(fraction * table.tuples) * loops, table.pages)) * randomPageCost) / loops;
  const run = Math.ceil(fraction * table.pages);
  const inOrder =
    loops > 1
      ? (visited(pagesFetched(planning, run * loops, table.pages)) * randomPageCost) / loops
      : Math.min(visited(run), 1) * randomPageCost + Math.max(visited(run) - 1, 0) * seqPageCost;
  if (!view.index.method.capabilities.includes('order')) return scattered;
  const correlation =
    (factsOf(planning, view.keys[0]!.expression)?.statistics?.correlation ?? 0) * (view.keys.length > 1 ? 0.75 : 1);
  return scattered + correlation ** 2 * (inOrder - scattered);
}

/** A bitmap visits pages in order, so the more of the table it reads, the less each costs. */
export function bitmapFetchCost(planning: Planning, table: RelationSize, rows: number, loops: number): number {
  const { randomPageCost, seqPageCost } = planning.settings;
  const pages = Math.ceil(pagesFetched(planning, rows * loops, table.pages) / loops);
  return (
    pages *
    (pages < 2 ? randomPageCost : randomPageCost - (randomPageCost - seqPageCost) * Math.sqrt(pages / table.pages))
  );
}
