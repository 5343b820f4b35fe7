/** A subquery in an expression is a generator function. It is run again only when the columns that it reads have changed. */
import { conjunctsOf, type Subquery, volatilityOf } from '@quintet/analyzer';
import type { SubPlan } from '@quintet/planner';
import { SqlError } from '@quintet/runtime';
import { accumulateArrays, arrayOf, baseType } from '@quintet/types';
import type { Code } from '../code/program.ts';
import type { PlanCode } from '../nodes/plan-code.ts';
import { MembershipTable } from '../runtime/predicates.ts';

function tooManyRows(): never {
  throw new SqlError('cardinality_violation', 'more than one row returned by a subquery used as an expression');
}

function resultCode(code: PlanCode, node: Subquery, { plan, outputs }: SubPlan): Code {
  const { expressions, program } = code;
  const run = (body: Code): Code => code.produce(plan, code.using([], node.form === 'exists' ? [] : outputs), body);
  const test = (): Code =>
    expressions.withPlaceholders(outputs.map(expressions.value), () => expressions.value(node.args[0]!));
  switch (node.form) {
    case 'exists':
      return `${run('return true;')}\nreturn false;`;
    case 'any':
    case 'all': {
      const decisive = node.form === 'any';
      const step = `const verdict = ${test()}; if (verdict === ${decisive}) return ${decisive}; if (verdict === null) result = null;`;
      return `let result = ${!decisive};\n${run(`{ ${step} }`)}\nreturn result;`;
    }
    case 'array': {
      const build = outputs[0]!.type === node.type ? accumulateArrays : arrayOf;
      return `const elements = [];\n${run(`elements.push(${expressions.value(outputs[0]!)}); ${code.tick()}`)}\nreturn ${program.ref(build)}(elements);`;
    }
    default: {
      const value = node.form === 'row' ? test() : expressions.value(outputs[0]!);
      return `let result;\n${run(`if (result !== undefined) ${program.ref(tooManyRows)}(); result = ${value};`)}\nreturn result ?? null;`;
    }
  }
}

function hashedCode(code: PlanCode, node: Subquery, { plan, outputs }: SubPlan): Code {
  const { expressions, program, catalog } = code;
  const pairs = conjunctsOf(node.args[0]).map(({ args }) => args);
  const types = pairs.map(([left]) => baseType(catalog.type(left!.type)));
  const write = (): Code => {
    const keys = expressions.withPlaceholders(outputs.map(expressions.value), () =>
      expressions.list(pairs.map(([, right]) => right!)),
    );
    const fill = code.produce(plan, code.using([], outputs), `table.add(${keys});`);
    return `const table = new ${program.ref(MembershipTable)}(${program.ref(types)});\n${fill}\nreturn table;`;
  };
  const table = code.once(
    node.query,
    () => `(${program.variable('members')} ??= yield* ${program.generator('fill', write)}())`,
  );
  return `${table}.contains(${expressions.list(pairs.map(([left]) => left!))})`;
}

export function subqueryCode(code: PlanCode, node: Subquery): Code {
  const { program, catalog } = code;
  const subplan = code.planned.subplans(node);
  if (subplan.hashed) return hashedCode(code, node, subplan);
  const call = (): Code => `(yield* ${program.generator('subquery', () => resultCode(code, node, subplan))}())`;
  const { parameters } = subplan;
  const isRepeatable =
    node.args.length === 0 && (parameters.size === 0 || volatilityOf(catalog, node.query) !== 'volatile');
  if (!isRepeatable) return call();
  return code.once(node.query, () => {
    const result = program.variable('result');
    const { unchanged, remember } = code.watch(parameters);
    return `(${result} !== undefined && ${unchanged} ? ${result} : (${remember}, ${result} = ${call()}))`;
  });
}
