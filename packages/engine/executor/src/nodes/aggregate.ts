/** Aggregation. A group is an array: its grouping set, its keys, the columns that it carries, and each aggregate's state. */
import type { Expression } from '@quintet/analyzer';
import type { Aggregate } from '@quintet/planner';
import { TypeOid } from '@quintet/types';
import { keyPartCode } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import { describeJob } from '../parallel/describe-job.ts';
import { ParallelScan } from '../parallel/parallel-scan.ts';
import { GroupTable } from '../runtime/group-table.ts';
import { aggregateCallCode, type AggregateCallCode, combinerOf } from './aggregate-calls.ts';
import { keyRun } from './ordering.ts';
import type { Needed, PlanCode } from './plan-code.ts';

type AggregateCode = AggregateCallCode & { readonly id: number };

class AggregationCode {
  readonly #aggregates: readonly AggregateCode[];
  readonly #carried: Aggregate['carried'];
  readonly #inputNeeds: Needed;
  readonly #group: Code;
  /** The scan, if workers share it. */
  readonly #shared: Code | undefined;

  constructor(
    private readonly code: PlanCode,
    private readonly plan: Aggregate,
    needed: Needed,
  ) {
    const calls = plan.aggregates.filter(({ id }) => needed.has(id));
    this.#aggregates = calls.map(({ id, expression }) => ({ id, ...aggregateCallCode(code.expressions, expression) }));
    this.#carried = plan.carried.filter(({ id }) => needed.has(id));
    this.#inputNeeds = code.using(
      [],
      [...plan.keys, ...this.#carried, ...calls].map(({ expression }) => expression),
    );
    this.#group = code.program.variable('group');
    if (!plan.workers || plan.input.kind !== 'seq-scan') return;
    const { ref } = code.program;
    const [keys, aggregates] = [plan.keys.map((each) => each.expression), calls.map((each) => each.expression)];
    const job = ref(describeJob(code, plan.input, keys, aggregates));
    const shared = (this.#shared = code.program.variable('shared'));
    code.scanWrappers.set(
      plan.input,
      (scan) => `${shared} = x.own(new ${ref(ParallelScan)}(${scan}, x, ${job}, ${plan.workers}), ${shared})`,
    );
  }

  plain(body: Code): Code {
    const { code } = this;
    const states = this.#aggregates.map(() => code.program.variable('state'));
    const each = (write: (aggregate: AggregateCode, state: Code) => Code): Code =>
      this.#aggregates.map((one, index) => write(one, states[index]!)).join('\n');
    return `${each(({ start }, state) => `${state} = ${start};`)}
      ${code.produce(this.plan.input, this.#inputNeeds, `${each(({ step }, state) => step(state))} ${code.tick()}`)}
      ${this.#gathered((groups) => `for (const { group } of ${groups}) { ${this.#aggregates.map(({ accumulator }, index) => `${states[index]} = ${code.program.ref(accumulator)}.combine(${states[index]}, group[${1 + index}]);`).join(' ')} }`)}
      ${each(({ id, finish }, state) => `${code.program.column(id)} = ${finish(state)};`)}
      ${body}`;
  }

  sorted(body: Code): Code {
    const { code, plan } = this;
    const group = this.#group;
    const { values, same, remember } = keyRun(
      code,
      plan.keys.map(({ expression }) => expression),
    );
    return code.funnel(body, (emit) => {
      const flush = `if (${group}) { ${this.#finish()} ${emit} }`;
      const step = `${this.#evaluateKeys(values)}
        if (!(${group} && ${same})) { ${flush} ${remember} ${group} = ${this.#newGroup(values)}; }
        ${this.#step()}`;
      return `${group} = null;\n${code.produce(plan.input, this.#inputNeeds, step)}\n${flush}`;
    });
  }

  /** Once the table is full, rows of further groups go to partitions on disk, which are then aggregated one by one. */
  hashed(body: Code): Code {
    const { code, plan } = this;
    const { program } = code;
    const group = this.#group;
    const [table, set, key] = [program.variable('groups'), program.variable('set'), program.variable('key')];
    const [rows, row] = [program.name('rows'), program.name('row')];
    const ids = code.columnsFrom(plan.input, this.#inputNeeds);
    const values = plan.keys.map(() => program.variable('key'));
    const types = plan.keys.map(({ expression }) => expression);
    const members = plan.sets?.members ?? [[...plan.keys.keys()]];
    const masks = program.ref(members.map((positions) => plan.keys.map((_, position) => positions.includes(position))));
    const inSet = plan.sets
      ? values.map((value, position) => `(${masks}[${set}][${position}] ? ${value} : null)`)
      : values;
    const setType = { type: TypeOid.int4, typmod: -1, collation: 0 } as Expression;
    const parts = inSet.map((value, position) => keyPartCode(program, code.catalog, types[position]!, value));
    if (plan.sets) parts.unshift(set);
    const list = `[${parts.join(', ')}]`;
    // A list is made only for a new group, unless the key has several parts.
    const find = parts.length === 1 ? `${table}.getOne(${parts[0]})` : `${table}.get(${key} = ${list})`;
    const missing = parts.length === 1 ? list : key;
    const absorb = `${group} = ${find} ?? (${table}.full ? ${table}.defer(${missing}, ${code.pack(ids, [set])}) : ${table}.add(${missing}, ${this.#newGroup(inSet, set)}));
      if (${group}) { ${this.#step()} }`;
    // A set without keys has its one group even if there are no rows.
    const seeds = members.map((positions, index) =>
      positions.length > 0 || !plan.sets
        ? ''
        : `${set} = ${index}; ${table}.add(${list}, ${this.#newGroup(inSet, set, true)});`,
    );
    const inEachSet = plan.sets
      ? `for (${set} = 0; ${set} < ${members.length}; ${set}++) { ${absorb} }`
      : `${set} = 0; ${absorb}`;
    const consume = `${this.#evaluateKeys(values)} ${inEachSet}`;
    return `${table} = x.own(new ${program.ref(GroupTable)}(x, ${code.typesOf(ids, [setType])}), ${table}); ${code.measure(plan, `subject = ${table}`)}
      ${seeds.join('')}
      ${code.produce(plan.input, this.#inputNeeds, consume)}
      ${this.#gathered((groups) => `${table}.receive(${groups}, ${program.ref(combinerOf(this.#aggregates, 1 + plan.keys.length))});`)}
      for (;;) {
        for (${group} of ${table}.groups()) { ${code.tick()} ${this.#finish()}\n${body} }
        const ${rows} = ${table}.nextPartition();
        if (!${rows}) break;
        for (let ${row}; (${row} = ${rows}.next()); ) { ${code.unpack(ids, row)} ${set} = ${row}[${ids.length}]; ${this.#evaluateKeys(values)} ${absorb} }
      }`;
  }

  /** `use` is given the workers' groups. */
  #gathered(use: (groups: Code) => Code): Code {
    const shared = this.#shared;
    if (!shared) return '';
    const counts = [`rows += ${shared}.rows`, `removed += ${shared}.removed`, `subject = ${shared}`];
    return `${use(`${shared}.groups`)} ${counts.map((count) => this.code.measure(this.plan.input, count)).join(' ')}`;
  }

  #evaluateKeys(values: readonly Code[]): Code {
    return this.plan.keys
      .map(({ expression }, index) => `${values[index]} = ${this.code.expressions.value(expression)};`)
      .join(' ');
  }

  #newGroup(keys: readonly Code[], set = '0', rowless = false): Code {
    const carried = this.#carried.map(({ expression }) => (rowless ? 'null' : this.code.expressions.value(expression)));
    return `[${[set, ...keys, ...carried, ...this.#aggregates.map(({ start }) => start)].join(', ')}]`;
  }

  #state(index: number): Code {
    return `${this.#group}[${1 + this.plan.keys.length + this.#carried.length + index}]`;
  }

  #step(): Code {
    return `${this.#aggregates.map(({ step }, index) => step(this.#state(index))).join('\n')} ${this.code.tick()}`;
  }

  #finish(): Code {
    const { column } = this.code.program;
    const { keys, sets } = this.plan;
    return [
      sets ? `${column(sets.id)} = ${this.#group}[0];` : '',
      ...[...keys, ...this.#carried].map(({ id }, index) => `${column(id)} = ${this.#group}[${1 + index}];`),
      ...this.#aggregates.map(({ id, finish }, index) => `${column(id)} = ${finish(this.#state(index))};`),
    ].join(' ');
  }
}

export function aggregateCode(code: PlanCode, plan: Aggregate, needed: Needed, body: Code): Code {
  return new AggregationCode(code, plan, needed)[plan.strategy](body);
}
