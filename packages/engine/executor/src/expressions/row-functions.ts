/** Expressions that stand alone, such as a table's checks and index keys. The column with id `n` is `row[n - 1]`. */
import type { Expression } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { runWithoutWaiting, type Task } from '@quintet/runtime';
import type { Environment, Row, Value } from '@quintet/types';
import { Program, suspends } from '../code/program.ts';
import { ExpressionCode } from './expression-code.ts';

export interface RowFunction<Result = Row> {
  (row: readonly Value[], env: Environment): Result;
  /** Present if it calls a function that may have to wait, as any of a user's may. Whoever can wait uses this instead. */
  readonly waiting?: ((row: readonly Value[], env: Environment) => Task<Result>) | undefined;
}

export function compileRowFunction(catalog: Catalog, expressions: readonly Expression[]): RowFunction {
  const program = new Program();
  const code = new ExpressionCode(program, catalog, { column: (id) => `row[${id - 1}]` });
  let waits = false;
  const compiled = program.finish<unknown>(
    () => `function${waits ? '*' : ''} (row, env, snapshot)`,
    () => {
      const values = code.list(expressions);
      waits = suspends(values);
      return `return ${values};`;
    },
  );
  if (!waits) return compiled as RowFunction;
  const waiting = compiled as NonNullable<RowFunction['waiting']>;
  const direct: RowFunction = (row, env) => runWithoutWaiting(waiting(row, env), 'this place');
  return Object.assign(direct, { waiting });
}

export function* callRowFunction<Result>(
  compiled: RowFunction<Result>,
  row: readonly Value[],
  env: Environment,
): Task<Result> {
  return compiled.waiting ? yield* compiled.waiting(row, env) : compiled(row, env);
}

export function compileRowTask(catalog: Catalog, expressions: readonly Expression[]): RowFunction<Task<Row>> {
  const compiled = compileRowFunction(catalog, expressions);
  return (row, env) => callRowFunction(compiled, row, env);
}

export function evaluate(catalog: Catalog, expression: Expression, env: Environment): Value {
  if (expression.kind === 'constant') return expression.value;
  return compileRowFunction(catalog, [expression])([], env)[0]!;
}
