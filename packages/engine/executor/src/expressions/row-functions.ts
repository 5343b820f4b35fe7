/** Expressions that stand alone, such as a table's checks and index keys. The column with id `n` is `row[n - 1]`. */
import { contains, type Expression } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { assert, type Task } from '@quintet/runtime';
import type { Environment, Row, Value } from '@quintet/types';
import { Program } from '../code/program.ts';
import { ExpressionCode } from './expression-code.ts';

export type RowFunction<Result = Row> = (row: readonly Value[], env: Environment) => Result;

function compile<Result>(catalog: Catalog, expressions: readonly Expression[], keyword: string): RowFunction<Result> {
  const program = new Program();
  const code = new ExpressionCode(program, catalog, { column: (id) => `row[${id - 1}]` });
  return program.finish(`${keyword} (row, env)`, () => `return ${code.list(expressions)};`);
}

export function compileRowTask(catalog: Catalog, expressions: readonly Expression[]): RowFunction<Task<Row>> {
  return compile(catalog, expressions, 'function*');
}

/** For where nothing can wait. A function that might is allowed, for as long as it does not. */
export function compileRowFunction(catalog: Catalog, expressions: readonly Expression[]): RowFunction {
  const suspends = (node: Expression): boolean => {
    const routine = 'routine' in node ? catalog.routine(node.routine) : undefined;
    return routine?.kind === 'function' && routine.suspends;
  };
  if (!expressions.some((expression) => contains(expression, suspends)))
    return compile(catalog, expressions, 'function');
  const task = compileRowTask(catalog, expressions);
  return (row, env) => {
    const step = task(row, env).next();
    assert(step.done, 'a function had to wait where nothing can');
    return step.value;
  };
}

export function evaluate(catalog: Catalog, expression: Expression, env: Environment): Value {
  if (expression.kind === 'constant') return expression.value;
  return compileRowFunction(catalog, [expression])([], env)[0]!;
}
