/** An expression over parameters alone, which needs no plan. Routines are mostly made of these. */
import type { Expression } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import type { Snapshot } from '@quintet/concurrency';
import { AssertionFailure, type Task } from '@quintet/runtime';
import type { Environment, Value } from '@quintet/types';
import { Program, suspends } from '../code/program.ts';
import { ExpressionCode } from './expression-code.ts';

/** `snapshot` is for the functions in it that are not volatile. */
type Evaluate<Result> = (parameters: readonly Value[], env: Environment, snapshot?: Snapshot) => Result;

export type CompiledFormula =
  | { readonly suspends: false; readonly evaluate: Evaluate<Value> }
  | { readonly suspends: true; readonly evaluate: Evaluate<Task<Value>> };

function noColumn(): never {
  throw new AssertionFailure('a formula reads a column');
}

export function compileFormula(catalog: Catalog, expression: Expression): CompiledFormula {
  const program = new Program();
  const code = new ExpressionCode(program, catalog, { column: noColumn });
  let waits = false;
  const evaluate = program.finish<never>(
    () => `function${waits ? '*' : ''} (parameters, env, snapshot)`,
    () => {
      const value = code.value(expression);
      waits = suspends(value);
      return `return ${value};`;
    },
  );
  return { suspends: waits, evaluate } as CompiledFormula;
}

export function* evaluateFormula(formula: CompiledFormula, ...args: Parameters<Evaluate<unknown>>): Task<Value> {
  return formula.suspends ? yield* formula.evaluate(...args) : formula.evaluate(...args);
}
