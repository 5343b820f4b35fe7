/**
 * Plans to JavaScript. Each node is given the code that consumes its rows, and wraps its own loop around it,
 * so that a pipeline of nodes becomes one nest of loops with a variable for each column:
 *
 *     for (each tuple of the scan) { c1 = ...; if (filter) { for (each match in the hash table) { c5 = ...; BODY } } }
 *
 * A body may leave by `break label` or `return`, but never by a bare `break` or `continue`.
 */
import type { ColumnId, Expression } from '@quintet/analyzer';
import type { SessionCatalog } from '@quintet/catalog';
import {
  columnsUsedBy,
  dataTypeOf,
  definedBy,
  nodesOf,
  parametersOf,
  type Plan,
  type PlannedStatement,
} from '@quintet/planner';
import type { DataType } from '@quintet/types';
import { type Code, Program } from '../code/program.ts';
import { ExpressionCode } from '../expressions/expression-code.ts';
import { subqueryCode } from '../expressions/subquery-code.ts';
import type { Instrumentation } from '../runtime/instrumentation.ts';
import { Pull } from '../runtime/pull.ts';
import { lockRowsCode } from '../writing/lock-rows-code.ts';
import { modifyCode } from '../writing/modify-code.ts';
import { aggregateCode } from './aggregate.ts';
import { appendCode } from './append.ts';
import { recursiveUnionCode, withCode } from './common-tables.ts';
import { heapScanCode } from './heap-scans.ts';
import { hashJoinCode, mergeJoinCode, nestedLoopCode } from './joins.ts';
import { limitCode, materializeCode, sortCode, uniqueCode } from './ordering.ts';
import { projectCode, projectSetCode, resultCode, setOperationCode } from './projection.ts';
import { sourceScanCode } from './source-scans.ts';
import { windowCode } from './window.ts';

export type Needed = ReadonlySet<ColumnId>;

/** `needed` are the columns that `body` reads. Others need not get values. */
type NodeCode<P> = (code: PlanCode, plan: P, needed: Needed, body: Code) => Code;

const NODES: { readonly [Kind in Plan['kind']]: NodeCode<Plan & { kind: Kind }> } = {
  'seq-scan': heapScanCode,
  'index-scan': heapScanCode,
  'bitmap-scan': heapScanCode,
  'tid-scan': heapScanCode,
  'computed-scan': sourceScanCode,
  'function-scan': sourceScanCode,
  'values-scan': sourceScanCode,
  'cte-scan': sourceScanCode,
  'feed-scan': sourceScanCode,
  'nested-loop': nestedLoopCode,
  'hash-join': hashJoinCode,
  'merge-join': mergeJoinCode,
  result: resultCode,
  project: projectCode,
  'project-set': projectSetCode,
  append: appendCode,
  'set-operation': setOperationCode,
  materialize: materializeCode,
  sort: sortCode,
  unique: uniqueCode,
  limit: limitCode,
  aggregate: aggregateCode,
  window: windowCode,
  with: withCode,
  'recursive-union': recursiveUnionCode,
  'lock-rows': lockRowsCode,
  modify: modifyCode,
};

/** A longer body is not repeated for a node that emits rows in several places. */
const REPEATABLE_BODY_LENGTH = 2500;
const ROWS_BETWEEN_CLOCK_READS = 1024;
const NO_ROW: readonly never[] = [];

export class PlanCode {
  readonly program = new Program();
  readonly expressions: ExpressionCode;
  /** The node whose rows the command tag counts. */
  readonly top: Plan;
  /** For a scan that feeds a hash join: code that drops a row without a match, before its other columns have been read. */
  readonly sieves = new Map<Plan, { readonly columns: Needed; readonly test: Code }>();
  /** For a sequential scan that workers share: puts a ParallelScan around it. */
  readonly scanWrappers = new Map<Plan, (scan: Code) => Code>();
  readonly #shared = new Map<object, Code>();

  constructor(
    readonly catalog: SessionCatalog,
    readonly planned: PlannedStatement,
    private readonly instrumentation: Instrumentation | undefined,
  ) {
    this.expressions = new ExpressionCode(this.program, catalog, {
      column: this.program.column,
      subquery: (node) => subqueryCode(this, node),
    });
    this.top = planned.plan.kind === 'with' ? planned.plan.input : planned.plan;
  }

  get changesRows(): boolean {
    return this.top.kind === 'modify';
  }

  produce(plan: Plan, needed: Needed, body: Code): Code {
    const meter = this.meter(plan);
    const counted = meter ? `${meter}.emit();\n${body}\n${meter}.enter();` : body;
    const write = NODES[plan.kind] as NodeCode<Plan>;
    // A heap scan applies its own filter, so that it can put off reading the other columns.
    const code =
      write === heapScanCode
        ? write(this, plan, needed, counted)
        : write(this, plan, this.using(needed, plan.filter), this.filtered(plan, counted));
    return meter ? `${meter}.begin();\n${code}\n${meter}.leave();` : code;
  }

  /** For what keeps a result that several places must share, as the scans of all partitions do a subquery's. */
  once(subject: object, write: () => Code): Code {
    return this.#shared.get(subject) ?? this.#shared.set(subject, write()).get(subject)!;
  }

  filtered(plan: Plan, body: Code): Code {
    if (plan.filter.length === 0) return body;
    return `if (${this.expressions.testAll(plan.filter)}) {\n${body}\n} else { ${this.measure(plan, 'removed++')} }`;
  }

  /** The node's counters, under EXPLAIN ANALYZE. */
  meter(node: object): Code | undefined {
    return this.instrumentation && this.program.ref(this.instrumentation.meterOf(node));
  }

  measure(node: object, action: Code): Code {
    const meter = this.meter(node);
    return meter ? `${meter}.${action};` : '';
  }

  using(needed: Iterable<ColumnId>, expressions: readonly Expression[]): Set<ColumnId> {
    return columnsUsedBy(expressions, this.planned.subplans, new Set(needed));
  }

  parametersOf(plan: Plan, expressions?: readonly Expression[]): Set<ColumnId> {
    return parametersOf(plan, this.planned.subplans, expressions);
  }

  /** The needed columns that come from `plan`: what a node above it has to keep of each row. */
  columnsFrom(plan: Plan, needed: Needed): ColumnId[] {
    const defined = new Set(nodesOf(plan).flatMap(definedBy));
    return [...needed].filter((id) => defined.has(id) && this.planned.types.has(id));
  }

  /** For a spill file whose rows hold `ids` and then the values of `more`. */
  typesOf(ids: readonly ColumnId[], more: readonly Expression[] = []): Code {
    const all = [...ids.map((id) => this.planned.types.get(id)!), ...more];
    const types: DataType[] = all.map((typed) => dataTypeOf(this.catalog, typed));
    return this.program.ref(types);
  }

  pack(ids: readonly ColumnId[], more: readonly Code[] = []): Code {
    return `[${[...ids.map(this.program.column), ...more].join(', ')}]`;
  }

  unpack(ids: readonly ColumnId[], row: Code): Code {
    return ids.map((id, slot) => `${this.program.column(id)} = ${row}[${slot}];`).join(' ');
  }

  nullify(ids: readonly ColumnId[]): Code {
    return ids.map((id) => `${this.program.column(id)} = null;`).join(' ');
  }

  /** Belongs in every loop that could run long without reading a page. */
  tick(weight = 1): Code {
    return `if ((fuel += ${weight}) > ${ROWS_BETWEEN_CLOCK_READS}) { fuel = 0; if (x.slice.expired) yield* x.pause(); }`;
  }

  /** Expressions that test whether `ids` still have the values that they had, and that note their values. */
  watch(ids: Iterable<ColumnId>): { unchanged: Code; remember: Code } {
    const pairs = [...ids].map((id) => [this.program.variable('seen'), this.program.column(id)]);
    return {
      unchanged: pairs.map(([seen, column]) => `Object.is(${seen}, ${column})`).join(' && ') || 'true',
      remember: pairs.map(([seen, column]) => `${seen} = ${column}`).join(', ') || 'true',
    };
  }

  /** An expression for a Pull over what `write` yields. */
  pull(write: () => Code): Code {
    return `new ${this.program.ref(Pull)}(${this.program.generator('rows', write)}())`;
  }

  /** Lets a node read its input row by row. Whoever pulls may use the same variables meanwhile, so they are restored. */
  pullRows(plan: Plan, ids: readonly ColumnId[], more: readonly Expression[]): Code {
    return this.pull(() => {
      const row = this.pack(ids, more.map(this.expressions.value));
      return this.produce(plan, this.using(ids, more), `{ const row = ${row}; yield row; ${this.unpack(ids, 'row')} }`);
    });
  }

  /** For a node that emits in several places. A long body stays in one place, and the node runs as a generator before it. */
  funnel(body: Code, write: (emit: Code) => Code): Code {
    if (body.length <= REPEATABLE_BODY_LENGTH) return write(`{\n${body}\n}`);
    const rows = this.program.name('rows');
    const pull = this.pull(() => write(`yield ${this.program.ref(NO_ROW)};`));
    return `for (const ${rows} = ${pull}; ${rows}.next() || (!${rows}.done && (yield* ${rows}.resume())); ) {\n${body}\n}`;
  }
}
