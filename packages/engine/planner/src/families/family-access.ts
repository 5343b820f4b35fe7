/** The ways to read a table with its children: an Append over the members that may hold matching rows. */
import {
  type ColumnId,
  type Expression,
  FALSE,
  freeColumns,
  indexKeyExpression,
  type RelationSource,
  type SortKey,
} from '@quintet/analyzer';
import { familyOf, type Relation } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { clampRows } from '../estimation/columns.ts';
import { cheapest } from '../estimation/costs.ts';
import type { ColumnFacts, Planning } from '../planning.ts';
import { sorted } from '../plans/build.ts';
import type { Append, Plan } from '../plans/plan.ts';
import { sameValue } from '../rewriting/comparisons.ts';
import { simplify } from '../rewriting/simplify.ts';
import { sameOrder } from '../scans/index-matching.ts';
import { TableAccess } from '../scans/table-access.ts';
import { isExcluded } from './constraint-exclusion.ts';
import { type KeyTest, KeyTests } from './key-tests.ts';
import { memberSource } from './members.ts';
import { type PruningPlan, type PruningStep, survivingPartitions } from './pruning.ts';

/** The share of `cpu_tuple_cost` that passing a row on costs. */
const APPEND_COST_SHARE = 0.5;

interface Member {
  readonly access: TableAccess;
  readonly facts: ReadonlyMap<ColumnId, ColumnFacts | undefined>;
}

/** Whether the test leaves about one partition once its values are known. */
function pinsEveryKey(test: KeyTest, keyCount: number): boolean {
  const parts = test.kind === 'and' ? test.parts : [];
  const pinned = parts.flatMap((part) => (part.kind === 'compare' && part.comparison === '=' ? part.key : []));
  return new Set(pinned).size === keyCount;
}

export class FamilyAccess {
  readonly #relation: Relation;
  readonly #ids: ReadonlySet<ColumnId>;
  readonly #members: readonly Member[];

  /** `wantedOrder` is that in which the query would like its rows. */
  constructor(
    private readonly planning: Planning,
    private readonly source: RelationSource,
    wanted: ReadonlySet<ColumnId>,
    conditions: readonly Expression[],
    private readonly wantedOrder: readonly SortKey[],
  ) {
    const { catalog, memberAliases } = planning;
    this.#relation = catalog.relation(source.relation);
    this.#ids = new Set(source.columns.map(({ id }) => id));
    const sources = this.#tablesFor(conditions)
      .map((oid) => memberSource(catalog, source, oid))
      .filter((member) => !isExcluded(planning, member, conditions));
    this.#members = sources.map((member) => {
      planning.touch(member.relation, planning.relations.get(source.relation) ?? 'read');
      const number = (memberAliases.get(source.alias) ?? 0) + 1;
      if (sources.length > 1) memberAliases.set(source.alias, number);
      const named = sources.length > 1 ? { ...member, alias: `${source.alias}_${number}` } : member;
      const access = new TableAccess(planning, named, catalog.relation(member.relation), wanted);
      return { access, facts: new Map(source.columns.map(({ id }) => [id, planning.facts.get(id)])) };
    });
    this.#describeWhole();
  }

  scans(conditions: readonly Expression[], isUseful: (order: readonly SortKey[]) => boolean, wanted?: SortKey): Plan[] {
    const choices = this.#forEach((access) => access.scans(conditions, isUseful, wanted));
    const pruning = this.#pruningFor(conditions);
    if (choices.length === 1 && !pruning) return choices[0]!;
    if (choices.length === 0) return [this.#nothing()];
    const plain = this.#append(
      choices.map((scans) => cheapest(scans)),
      pruning,
    );
    const ordered = this.#ordered(choices, pruning, isUseful);
    return ordered ? [plain, ordered] : [plain];
  }

  /** For the inner side of a nested loop. Even without an index, pruning may make that cheap. */
  probe(own: readonly Expression[], joining: readonly Expression[], loops: number): Plan | undefined {
    const all = [...own, ...joining];
    const probes = this.#forEach((access) => access.probe(own, joining, loops));
    const pruning = this.#pruningFor(all);
    if (probes.length === 0 || (probes.every((probe) => !probe) && !this.#pruningFor(joining))) return undefined;
    const inputs = this.#forEach((access, index) => probes[index] ?? cheapest(access.scans(all, () => false)));
    return inputs.length === 1 ? inputs[0] : this.#append(inputs, pruning);
  }

  /** The estimates for a member go by its own statistics. */
  #forEach<T>(work: (access: TableAccess, index: number) => T): T[] {
    const { facts } = this.planning;
    const whole = this.source.columns.map(({ id }) => [id, facts.get(id)!] as const);
    const results = this.#members.map((member, index) => {
      for (const [id, own] of member.facts) facts.set(id, own!);
      return work(member.access, index);
    });
    for (const [id, known] of whole) facts.set(id, known);
    return results;
  }

  /** The statistics of the largest member stand in for those of the whole family. */
  #describeWhole(): void {
    const { facts } = this.planning;
    const { indexes, partitioning } = this.#relation;
    const bySize = this.#members.toSorted((a, b) => b.access.size.tuples - a.access.size.tuples);
    const rows = bySize.reduce((sum, { access }) => sum + access.size.tuples, 0);
    for (const { id, attnum } of this.source.columns) {
      const unique =
        partitioning !== undefined &&
        indexes.some(
          (index) =>
            index.valid &&
            index.unique &&
            index.keyCount === 1 &&
            !index.predicate &&
            index.columns[0]!.attnum === attnum,
        );
      facts.set(id, { rows, unique, statistics: bySize[0]?.facts.get(id)?.statistics });
    }
  }

  #keysOf(table: Relation): Expression[] {
    const { planning } = this;
    const source = memberSource(planning.catalog, this.source, table.oid);
    return table.partitioning!.keys.map((key) => ({
      ...simplify(planning, indexKeyExpression(planning.catalog, key, source)),
      collation: key.collation,
    }));
  }

  #tests(): KeyTests {
    return new KeyTests(this.planning, (id) => this.#ids.has(id));
  }

  #usable(conditions: readonly Expression[]): readonly Expression[] {
    return this.planning.settings.enabled('partition_pruning') ? conditions : [];
  }

  /** The tables with rows of their own that constants do not rule out. */
  #tablesFor(conditions: readonly Expression[]): Oid[] {
    const { planning } = this;
    const { catalog } = planning;
    if (!this.#relation.partitioning) return familyOf(catalog, this.#relation.oid).map(({ oid }) => oid);
    const leavesOf = (table: Relation): Oid[] => {
      if (!table.partitioning) return [table.oid];
      planning.touch(table.oid, planning.relations.get(this.source.relation) ?? 'read');
      const tests = this.#tests();
      const test = tests.of(this.#keysOf(table), this.#usable(conditions));
      const values = tests.values.map((value) => (value.kind === 'constant' ? value.value : undefined));
      const live = survivingPartitions(table.partitioning, test, values);
      return table.partitioning.partitions
        .filter(({ oid, detaching }) => live.has(oid) && (!detaching || planning.context.precedesDetach?.(detaching)))
        .flatMap(({ oid }) => leavesOf(catalog.relation(oid)));
    };
    return this.source.only ? [] : leavesOf(this.#relation);
  }

  /** Undefined if nothing more will be known when the scan starts. */
  #pruningFor(conditions: readonly Expression[]): PruningPlan | undefined {
    const { catalog } = this.planning;
    if (!this.#relation.partitioning || this.#members.length < 2) return undefined;
    const tests = this.#tests();
    const steps = new Map<Oid, PruningStep>();
    const stepOf = (table: Relation): PruningStep => {
      let step = steps.get(table.oid);
      if (step) return step;
      const test = tests.of(this.#keysOf(table), this.#usable(conditions));
      steps.set(table.oid, (step = { partitioning: table.partitioning!, test, parts: new Map() }));
      if (table.oid !== this.#relation.oid) stepOf(catalog.relation(table.partitionOf!)).parts.set(table.oid, step);
      return step;
    };
    this.#members.forEach(({ access: { source } }, position) =>
      stepOf(catalog.relation(catalog.relation(source.relation).partitionOf!)).parts.set(source.relation, position),
    );
    const { values } = tests;
    return values.every(({ kind }) => kind === 'constant') ? undefined : { root: stepOf(this.#relation), values };
  }

  #nothing(): Plan {
    const none = { startup: 0, total: 0, rows: 1, width: 0, order: [], filter: [] };
    const input: Append = { kind: 'append', ...none, inputs: [], columns: [...this.#ids] };
    return { kind: 'result', ...none, input, gate: [FALSE] };
  }

  #append(inputs: readonly Plan[], pruning: PruningPlan | undefined): Append {
    const { root } = pruning ?? {};
    const share = root && pinsEveryKey(root.test, root.partitioning.keys.length) ? 1 / root.parts.size : 1;
    const sum = (figure: 'rows' | 'total'): number => share * inputs.reduce((all, input) => all + input[figure], 0);
    const { startup, width } = inputs[0]!;
    const total = sum('total') + sum('rows') * APPEND_COST_SHARE * this.planning.settings.cpuTupleCost;
    const estimate = { startup: Math.min(startup, total), total, rows: clampRows(sum('rows')), width };
    return { kind: 'append', ...estimate, order: [], filter: [], inputs, columns: [...this.#ids], pruning };
  }

  #startsWith(have: readonly SortKey[], want: readonly SortKey[]): boolean {
    return want.every((key, position) => {
      const own = have[position];
      if (!own || own.descending !== key.descending || own.nullsFirst !== key.nullsFirst) return false;
      return (
        sameValue(this.planning, own.expression, key.expression) &&
        sameOrder(this.planning, own.expression.collation, key.expression.collation)
      );
    });
  }

  /** Whether all rows of each member come before those of the next, as ranges of the order's first key do. */
  #followsBounds(order: readonly SortKey[]): boolean {
    const { catalog } = this.planning;
    const { partitioning, oid } = this.#relation;
    if (partitioning?.strategy !== 'range') return false;
    const isPlainRange = ({ access: { source } }: Member): boolean =>
      source.relation !== partitioning.default?.oid && catalog.relation(source.relation).partitionOf === oid;
    const keys = this.#keysOf(this.#relation).slice(0, order.length);
    const directed = keys.map((expression, position) => ({
      ...order[position]!,
      descending: order[0]!.descending,
      expression,
    }));
    return this.#members.every(isPlainRange) && this.#startsWith(order, directed);
  }

  /** Worth a look if an index gives some member's rows in the order that is wanted. The others are sorted. */
  #ordered(
    choices: readonly Plan[][],
    pruning: PruningPlan | undefined,
    isUseful: (order: readonly SortKey[]) => boolean,
  ): Plan | undefined {
    const { planning, wantedOrder: order } = this;
    const isOwn = ({ expression }: SortKey): boolean => [...freeColumns(expression)].every((id) => this.#ids.has(id));
    if (order.length === 0 || !order.every(isOwn) || !isUseful(order)) return undefined;
    const ready = choices.map((scans) => scans.filter((scan) => this.#startsWith(scan.order, order)));
    if (ready.every((scans) => scans.length === 0)) return undefined;
    const inputs = ready.map((scans, index) =>
      scans.length > 0 ? cheapest(scans) : sorted(planning, cheapest(choices[index]!), order),
    );
    if (this.#followsBounds(order)) {
      if (!order[0]!.descending) return { ...this.#append(inputs, pruning), order };
      return {
        ...this.#append(inputs.toReversed(), pruning && { ...pruning, reversedFrom: inputs.length - 1 }),
        order,
      };
    }
    const append = this.#append(inputs, pruning);
    const merging = 2 * planning.settings.cpuOperatorCost * Math.log2(inputs.length) * append.rows;
    const total = append.total + merging;
    const startup = Math.min(
      inputs.reduce((sum, input) => sum + input.startup, 0),
      total,
    );
    return { ...append, merges: true, order, startup, total };
  }
}
