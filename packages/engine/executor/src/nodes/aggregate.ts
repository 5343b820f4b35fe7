/** Aggregation. A group is an array: its grouping set, its keys, the columns that it carries, and each aggregate's state. */
import type { AggregateCall, Expression, WindowCall } from '@quintet/analyzer';
import { type Aggregate, callSiteOf } from '@quintet/planner';
import { assert } from '@quintet/runtime';
import { type Accumulator, type AggregateDeclaration, TypeOid } from '@quintet/types';
import { keyPartCode, rowComparator } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import { GroupTable } from '../runtime/group-table.ts';
import { distinctAccumulator, orderedAccumulator } from '../runtime/ordered-accumulator.ts';
import { keyRun } from './ordering.ts';
import type { Needed, PlanCode } from './plan-code.ts';

export function declarationOf(code: PlanCode, call: AggregateCall | WindowCall): AggregateDeclaration {
  const routine = code.catalog.routine(call.routine);
  assert(routine.kind === 'aggregate');
  code.catalog.rights.requireExecute(routine);
  return routine;
}

interface AggregateCode {
  readonly id: number;
  readonly start: Code;
  step(state: Code): Code;
  finish(state: Code): Code;
}

function accumulatorOf(
  code: PlanCode,
  call: AggregateCall,
): { accumulator: Accumulator; inputs: Expression[]; plain: boolean } {
  const { catalog } = code;
  const { args, orderBy, withinGroup, distinct } = call;
  const keys = orderBy.map(({ expression }) => expression);
  const site = callSiteOf(catalog, call, withinGroup ? [...args, ...keys] : args);
  const routine = declarationOf(code, call);
  if (withinGroup) {
    const order = rowComparator(catalog, orderBy);
    return {
      accumulator: orderedAccumulator(routine.bind(site, order), keys.length, order, false),
      inputs: keys,
      plain: false,
    };
  }
  const inner = routine.bind(site);
  if (!distinct && orderBy.length === 0) return { accumulator: inner, inputs: [...args], plain: true };
  // DISTINCT sorts by all the arguments, after what ORDER BY says.
  const rest = distinct ? args.map((expression) => ({ expression, descending: false, nullsFirst: false })) : [];
  const slots = [...keys.map((_, index) => args.length + index), ...rest.keys()];
  const order = rowComparator(catalog, [...orderBy, ...rest], slots);
  const ordered = orderedAccumulator(inner, args.length, order, distinct, routine.suspends);
  const hashKey = distinct && args.length === 1 ? site.argumentTypes[0]!.hashKey : undefined;
  return {
    accumulator: hashKey ? distinctAccumulator(ordered, hashKey) : ordered,
    inputs: [...args, ...keys],
    plain: false,
  };
}

function codeOf(code: PlanCode, id: number, call: AggregateCall): AggregateCode {
  const { program, expressions } = code;
  const { strict, inlineStep, suspends } = declarationOf(code, call);
  const { accumulator, inputs, plain } = accumulatorOf(code, call);
  const name = program.ref(accumulator);
  const checked = strict ? (call.withinGroup ? inputs.length : call.args.length) : 0;
  return {
    id,
    start: `${name}.start()`,
    finish: (state) =>
      `(${suspends ? 'yield* ' : ''}${name}.finish(${state}, env, ${expressions.list(call.withinGroup ? call.args : [])}))`,
    step: (state) => {
      const step = expressions.held(inputs, (values) => {
        const next =
          plain && inlineStep
            ? inlineStep([state, ...values], program.ref)
            : `${plain && suspends ? 'yield* ' : ''}${name}.step(${[state, ...values, 'env'].join(', ')})`;
        return [...values.slice(0, checked).map((value) => `${value} !== null`), `(${state} = ${next})`].join(' && ');
      });
      return call.filter ? `if (${expressions.test(call.filter)}) ${step};` : `${step};`;
    },
  };
}

class AggregationCode {
  readonly #aggregates: readonly AggregateCode[];
  readonly #carried: Aggregate['carried'];
  readonly #inputNeeds: Needed;
  readonly #group: Code;

  constructor(
    private readonly code: PlanCode,
    private readonly plan: Aggregate,
    needed: Needed,
  ) {
    const calls = plan.aggregates.filter(({ id }) => needed.has(id));
    this.#aggregates = calls.map(({ id, expression }) => codeOf(code, id, expression));
    this.#carried = plan.carried.filter(({ id }) => needed.has(id));
    this.#inputNeeds = code.using(
      [],
      [...plan.keys, ...this.#carried, ...calls].map(({ expression }) => expression),
    );
    this.#group = code.program.variable('group');
  }

  plain(body: Code): Code {
    const { code } = this;
    const states = this.#aggregates.map(() => code.program.variable('state'));
    const each = (write: (aggregate: AggregateCode, state: Code) => Code): Code =>
      this.#aggregates.map((one, index) => write(one, states[index]!)).join('\n');
    return `${each(({ start }, state) => `${state} = ${start};`)}
      ${code.produce(this.plan.input, this.#inputNeeds, `${each(({ step }, state) => step(state))} ${code.tick()}`)}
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
      for (;;) {
        for (${group} of ${table}.groups()) { ${code.tick()} ${this.#finish()}\n${body} }
        const ${rows} = ${table}.nextPartition();
        if (!${rows}) break;
        for (let ${row}; (${row} = ${rows}.next()); ) { ${code.unpack(ids, row)} ${set} = ${row}[${ids.length}]; ${this.#evaluateKeys(values)} ${absorb} }
      }`;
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
