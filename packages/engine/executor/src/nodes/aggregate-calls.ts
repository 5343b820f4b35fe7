/** The code that starts, steps and finishes one aggregate. */
import type { AggregateCall, Expression, WindowCall } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { callSiteOf } from '@quintet/planner';
import { assert } from '@quintet/runtime';
import type { Accumulator, AggregateDeclaration, Row, Value } from '@quintet/types';
import { rowComparator } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import type { ExpressionCode } from '../expressions/expression-code.ts';
import { distinctAccumulator, orderedAccumulator } from '../runtime/ordered-accumulator.ts';

export function declarationOf(
  code: { readonly catalog: Catalog },
  call: AggregateCall | WindowCall,
): AggregateDeclaration {
  const routine = code.catalog.routine(call.routine);
  assert(routine.kind === 'aggregate');
  code.catalog.rights.requireExecute(routine);
  return routine;
}

export interface AggregateCallCode {
  readonly accumulator: Accumulator;
  readonly start: Code;
  step(state: Code): Code;
  finish(state: Code): Code;
}

function accumulatorOf(
  code: ExpressionCode,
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

export function aggregateCallCode(expressions: ExpressionCode, call: AggregateCall): AggregateCallCode {
  const { program } = expressions;
  const { strict, inlineStep, suspends } = declarationOf(expressions, call);
  const { accumulator, inputs, plain } = accumulatorOf(expressions, call);
  const name = program.ref(accumulator);
  const checked = strict ? (call.withinGroup ? inputs.length : call.args.length) : 0;
  return {
    accumulator,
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

/** Adds the states of one group to those of another. */
export type Combiner = (into: Row, from: Row) => void;

/** `first` is the slot of the first state in a group. */
export function combinerOf(calls: readonly AggregateCallCode[], first: number): Combiner {
  return (into, from) =>
    calls.forEach(({ accumulator }, index) => {
      into[first + index] = accumulator.combine!(into[first + index], from[first + index]) as Value;
    });
}
