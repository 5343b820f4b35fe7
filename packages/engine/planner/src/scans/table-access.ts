/** The ways to read one table: sequentially, through an index, through a bitmap, or by TID. */
import {
  type ColumnId,
  columnReference,
  conjunctsOf,
  type Expression,
  freeColumns,
  type RelationSource,
  type SortKey,
  SYSTEM_COLUMN,
} from '@quintet/analyzer';
import type { Relation } from '@quintet/catalog';
import { clampRows, relationSize, type RelationSize, widthOf } from '../estimation/columns.ts';
import { cheapest, expressionCost, penalty } from '../estimation/costs.ts';
import { arrayLength, Selectivity } from '../estimation/selectivity.ts';
import type { Planning } from '../planning.ts';
import type { Bitmap, Estimate, HeapScan, Plan } from '../plans/plan.ts';
import { bitmapFetchCost, heapFetchCost, probeCost, searchCost } from './index-costs.ts';
import { covers, type IndexMatch, type IndexView, matchIndex, restrictionOn, viewIndex } from './index-matching.ts';
import { matchNearness, matchOperators } from './operator-matching.ts';

/** The conditions of one scan, and how often it will run. */
interface Request {
  readonly conditions: readonly Expression[];
  readonly loops: number;
  readonly rows: number;
}

interface BitmapMatch {
  readonly bitmap: Bitmap;
  readonly served: readonly Expression[];
}

function isOrdered({ index }: IndexView): boolean {
  return index.method.capabilities.includes('order');
}

function isSure(bitmap: Bitmap): boolean {
  return bitmap.kind === 'bitmap-index' ? !bitmap.search.probes : bitmap.parts.every(isSure);
}

export class TableAccess {
  readonly size: RelationSize;
  readonly indexes: readonly IndexView[];
  readonly #ids: ReadonlySet<ColumnId>;
  readonly #isOwn = (id: ColumnId): boolean => this.#ids.has(id);
  readonly #selectivity: Selectivity;
  readonly #width: number;

  /** `wanted` are the columns that are used above the scan. */
  constructor(
    private readonly planning: Planning,
    readonly source: RelationSource,
    relation: Relation,
    private readonly wanted: ReadonlySet<ColumnId>,
  ) {
    this.size = relationSize(planning, relation);
    this.indexes = relation.indexes
      .filter(({ oid, valid }) => valid && (planning.context.mayUseIndex?.(oid) ?? true))
      .map((index) => viewIndex(planning, index, source));
    this.#ids = new Set(source.columns.map(({ id }) => id));
    this.#selectivity = new Selectivity(planning, this.#isOwn);
    for (const { id, attnum } of source.columns) {
      const unique =
        attnum === SYSTEM_COLUMN.ctid ||
        relation.indexes.some(
          (index) =>
            index.valid &&
            index.unique &&
            index.keyCount === 1 &&
            !index.predicate &&
            index.columns[0]!.attnum === attnum &&
            attnum > 0,
        );
      const statistics = attnum > 0 ? planning.catalog.statistics(relation.oid, attnum) : undefined;
      planning.facts.set(id, { rows: this.size.tuples, unique, statistics });
    }
    for (const { index, keys } of this.indexes) {
      keys.forEach(({ expression }, position) => {
        if (index.predicate || !index.columns[position]!.expression) return;
        const [unique, statistics] = [
          index.unique && index.keyCount === 1,
          planning.catalog.statistics(index.oid, position + 1),
        ];
        if (unique || statistics)
          planning.expressionFacts.push({ expression, facts: { rows: this.size.tuples, unique, statistics } });
      });
    }
    this.#width = widthOf(planning, source.columns.filter(({ id }) => wanted.has(id)).map(columnReference));
  }

  /** Every scan that is worth a look. `isUseful` says whether an order may save a sort, as that by `wanted` would. */
  scans(
    conditions: readonly Expression[],
    isUseful: (order: readonly SortKey[]) => boolean,
    wanted?: SortKey,
  ): HeapScan[] {
    const request = this.#request(conditions, 1);
    const { seqPageCost } = this.planning.settings;
    const reading = { startup: penalty(this.planning, 'seqscan'), run: this.size.pages * seqPageCost };
    const sequential: HeapScan = { kind: 'seq-scan', ...this.#common(request, [], this.size.tuples, reading) };
    return [sequential, ...this.#searches(request, isUseful, wanted)];
  }

  /** The best scan that searches by one of `joining`, which compare with the present row of an outer loop. */
  probe(own: readonly Expression[], joining: readonly Expression[], loops: number): HeapScan | undefined {
    const searches = this.#searches(this.#request([...own, ...joining], loops), () => false);
    const useful = searches.filter(({ filter }) => joining.some((condition) => !filter.includes(condition)));
    return useful.length > 0 ? cheapest(useful) : undefined;
  }

  #request(conditions: readonly Expression[], loops: number): Request {
    return { conditions, loops, rows: clampRows(this.size.tuples * this.#selectivity.ofAll(conditions)) };
  }

  #searches(request: Request, isUseful: (order: readonly SortKey[]) => boolean, wanted?: SortKey): HeapScan[] {
    const usable = this.indexes.filter((view) => covers(this.planning, view, request.conditions));
    return [
      ...usable.flatMap((view) =>
        isOrdered(view) ? this.#indexScans(view, request, isUseful) : this.#probeScans(view, request, wanted),
      ),
      ...this.#bitmapScans(request),
      ...this.#tidScans(request),
    ];
  }

  #common(
    { conditions, rows }: Request,
    served: readonly Expression[],
    fetched: number,
    reading: { startup: number; run: number },
  ): Estimate & Pick<Plan, 'order' | 'filter'> & { source: RelationSource } {
    const filter = conditions.filter((condition) => !served.includes(condition));
    const { once, perRow } = expressionCost(this.planning, filter);
    const startup = reading.startup + once;
    const total = startup + reading.run + fetched * (this.planning.settings.cpuTupleCost + perRow);
    return { source: this.source, filter, order: [], rows, width: this.#width, startup, total };
  }

  #fraction({ predicate }: IndexView, { search }: IndexMatch): number {
    return this.#selectivity.ofAll([...search.conditions, ...predicate]);
  }

  #isCovering({ index }: IndexView, filter: readonly Expression[]): boolean {
    const used = new Set(filter.flatMap((condition) => [...freeColumns(condition)]));
    return this.source.columns.every(
      ({ id, attnum }) =>
        !(this.wanted.has(id) || used.has(id)) || (attnum > 0 && index.columns.some((key) => key.attnum === attnum)),
    );
  }

  #indexScans(view: IndexView, request: Request, isUseful: (order: readonly SortKey[]) => boolean): HeapScan[] {
    const { planning, size } = this;
    const match = matchIndex(planning, view, request.conditions, this.#isOwn);
    const { search, served } = match;
    const forward = view.keys.filter((_, position) => (search.equal[position]?.kind ?? 'any') === 'any');
    const reversed = forward.map((key) => ({ ...key, descending: !key.descending, nullsFirst: !key.nullsFirst }));
    const backward = !isUseful(forward) && isUseful(reversed);
    const rest = request.conditions.filter((condition) => !served.includes(condition));
    const indexOnly = planning.settings.enabled('indexonlyscan') && this.#isCovering(view, rest);
    if (search.conditions.length + view.predicate.length === 0 && !indexOnly && !backward && !isUseful(forward))
      return [];

    const fraction = this.#fraction(view, match);
    const { startup, total } = searchCost(planning, size, search, fraction, request.loops);
    const run = total - startup + heapFetchCost(planning, size, view, fraction, request.loops, indexOnly);
    const common = this.#common(request, served, clampRows(fraction * size.tuples), {
      startup: startup + penalty(planning, 'indexscan'),
      run,
    });
    const scan: HeapScan = { kind: 'index-scan', ...common, order: forward, search, backward: false, indexOnly };
    return isUseful(reversed) ? [scan, { ...scan, order: reversed, backward: true }] : [scan];
  }

  /** Through an index of another method: in no order, and perhaps also nearest first. */
  #probeScans(view: IndexView, request: Request, wanted: SortKey | undefined): HeapScan[] {
    const { planning, size } = this;
    if (!view.index.method.capabilities.includes('rows')) return [];
    const match = matchOperators(planning, view, request.conditions, this.#isOwn);
    const nearness = matchNearness(planning, view, wanted, this.#isOwn);
    const { search, served } = match;
    if (search.conditions.length === 0 && !nearness) return [];
    const { startup, total, fraction } = probeCost(
      planning,
      size,
      view,
      search,
      this.#fraction(view, match),
      request.loops,
    );
    const fetched = clampRows(fraction * size.tuples);
    const tests = expressionCost(planning, [...search.conditions, ...(nearness ? [nearness.distance] : [])]).perRow;
    const run = total - startup + heapFetchCost(planning, size, view, fraction, request.loops, false) + tests * fetched;
    const common = this.#common(request, served, fetched, { startup: startup + penalty(planning, 'indexscan'), run });
    const scan: HeapScan = { kind: 'index-scan', ...common, search, backward: false, indexOnly: false };
    const nearest = nearness ? [{ ...scan, order: [wanted!], search: { ...search, nearness } }] : [];
    return search.conditions.length > 0 ? [scan, ...nearest] : nearest;
  }

  /** One bitmap for each index that the conditions can search, and one for each OR whose every arm has one. */
  #bitmaps(conditions: readonly Expression[], loops: number): BitmapMatch[] {
    const { planning, size } = this;
    const found: BitmapMatch[] = [];
    for (const view of this.indexes) {
      const match = covers(planning, view, conditions)
        ? (isOrdered(view) ? matchIndex : matchOperators)(planning, view, conditions, this.#isOwn)
        : undefined;
      if (!match || match.search.conditions.length + (isOrdered(view) ? view.predicate.length : 0) === 0) continue;
      const fraction = this.#fraction(view, match);
      const cost = isOrdered(view)
        ? { ...searchCost(planning, size, match.search, fraction, loops), fraction }
        : probeCost(planning, size, view, match.search, fraction, loops);
      const rows = clampRows(cost.fraction * size.tuples);
      const total = cost.total + 0.1 * planning.settings.cpuOperatorCost * rows;
      found.push({
        bitmap: { kind: 'bitmap-index', search: match.search, startup: 0, total, rows, width: 0 },
        served: match.served,
      });
    }
    for (const condition of this.indexes.length > 0 ? conditions : []) {
      if (condition.kind !== 'or') continue;
      const arms = condition.args.map((arm) => this.#bestBitmap(conjunctsOf(arm), loops));
      if (!arms.every((arm) => arm !== undefined)) continue;
      const exact = condition.args.every((arm, index) =>
        conjunctsOf(arm).every((part) => arms[index]!.served.includes(part)),
      );
      const parts = arms.map(({ bitmap }) => bitmap);
      const rows = Math.min(
        parts.reduce((sum, part) => sum + part.rows, 0),
        clampRows(size.tuples),
      );
      found.push({ bitmap: this.#combine('bitmap-or', parts, rows), served: exact ? [condition] : [] });
    }
    return found;
  }

  #combine(kind: 'bitmap-and' | 'bitmap-or', parts: readonly Bitmap[], rows: number): Bitmap {
    const total = parts.reduce(
      (sum, part) => sum + part.total,
      kind === 'bitmap-and' ? 100 * this.planning.settings.cpuOperatorCost : 0,
    );
    return { kind, parts, startup: total, total, rows, width: 0 };
  }

  /** Starts from the best bitmap, and intersects it with each further one that pays for itself. */
  #bestBitmap(conditions: readonly Expression[], loops: number): BitmapMatch | undefined {
    const cost = ({ bitmap: { total, rows } }: BitmapMatch): number =>
      total + bitmapFetchCost(this.planning, this.size, rows, loops) + rows * this.planning.settings.cpuTupleCost;
    const [first, ...others] = this.#bitmaps(conditions, loops).sort((a, b) => cost(a) - cost(b));
    return others.reduce((best, { bitmap, served }) => {
      if (served.length === 0 || served.some((condition) => best!.served.includes(condition))) return best;
      const parts = best!.bitmap.kind === 'bitmap-and' ? best!.bitmap.parts : [best!.bitmap];
      const rows = clampRows((best!.bitmap.rows * bitmap.rows) / clampRows(this.size.tuples));
      const both = {
        bitmap: this.#combine('bitmap-and', [...parts, bitmap], rows),
        served: [...best!.served, ...served],
      };
      return cost(both) < cost(best!) ? both : best;
    }, first);
  }

  #bitmapScans(request: Request): HeapScan[] {
    const best = this.#bestBitmap(request.conditions, request.loops);
    if (!best) return [];
    const { bitmap, served } = best;
    const recheck = expressionCost(this.planning, served).perRow * bitmap.rows;
    const run = bitmapFetchCost(this.planning, this.size, bitmap.rows, request.loops) + recheck;
    const reading = { startup: bitmap.total + penalty(this.planning, 'bitmapscan'), run };
    return [
      {
        kind: 'bitmap-scan',
        ...this.#common(request, served, bitmap.rows, reading),
        bitmap,
        recheck: isSure(bitmap) ? [] : served,
      },
    ];
  }

  #tidScans(request: Request): HeapScan[] {
    const { planning, size } = this;
    const ctid = this.source.columns.find(({ attnum }) => attnum === SYSTEM_COLUMN.ctid);
    if (!ctid) return [];
    const on = (condition: Expression): ReturnType<typeof restrictionOn> =>
      restrictionOn(planning, columnReference(ctid), condition, this.#isOwn);
    const { randomPageCost, seqPageCost } = planning.settings;
    const startup = penalty(planning, 'tidscan');
    for (const condition of request.conditions) {
      const lists = (condition.kind === 'or' ? condition.args : [condition]).map((arm) => on(arm)?.equality);
      if (!lists.every((list) => list !== undefined && list.kind !== 'null')) continue;
      const count = lists.reduce((sum, list) => sum + (list.kind === 'any' ? arrayLength(list.value) : 1), 0);
      const common = this.#common(request, [condition], count, { startup, run: count * randomPageCost });
      return [{ kind: 'tid-scan', ...common, lists, conditions: [condition] }];
    }
    const [lower, upper] = ['lower', 'upper'].map((end) =>
      request.conditions.map(on).find((each) => each?.bound?.end === end),
    );
    const conditions = [lower, upper].flatMap((each) => each?.condition ?? []);
    if (conditions.length === 0) return [];
    const fraction = this.#selectivity.ofAll(conditions);
    const run = randomPageCost + seqPageCost * Math.max(Math.ceil(fraction * size.pages) - 1, 0);
    const common = this.#common(request, conditions, fraction * size.tuples, { startup, run });
    return [{ kind: 'tid-scan', ...common, lists: [], lower: lower?.bound, upper: upper?.bound, conditions }];
  }
}
